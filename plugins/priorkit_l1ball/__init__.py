"""The l1-ball plugin: priors with exact zeros (Xu and Duan 2022)."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from priorkit import Result, hookimpl
from priorkit.plugin import Model
from priorkit_l1ball import _demos, _structured
from priorkit_l1ball._generalized import GeneralizedBall
from priorkit_l1ball._groups import GroupBall
from priorkit_l1ball._inclusion import Inclusion
from priorkit_l1ball._nuclear import NuclearBall
from priorkit_l1ball._prior import L1Ball
from priorkit_l1ball._projection import project_l1_ball
from priorkit_l1ball._regions import FrechetMean, HpdBand
from priorkit_l1ball._theory import (
    inverse_transform,
    l1_ball_log_density,
    support_size_probabilities,
    transform,
)

__all__ = [
    "inverse_transform",
    "l1_ball_log_density",
    "project_l1_ball",
    "support_size_probabilities",
    "transform",
]


@hookimpl
def priorkit_priors() -> dict[str, type]:
    return {
        "l1-ball": L1Ball,
        "generalized-l1-ball": GeneralizedBall,
        "group-l1-ball": GroupBall,
        "nuclear-ball": NuclearBall,
        **_structured.PRIORS,
    }


@hookimpl
def priorkit_likelihoods() -> dict[str, type]:
    return _structured.LIKELIHOODS


@hookimpl
def priorkit_estimators() -> dict[str, type]:
    return {
        "inclusion": Inclusion,
        "frechet-mean": FrechetMean,
        "hpd-band": HpdBand,
        **_structured.ESTIMATORS,
    }


@hookimpl
def priorkit_default_estimators(model: Model) -> list[str]:
    inclusion = [] if Inclusion().refusal(model) else ["inclusion"]
    return inclusion + _structured.default_estimators(model)


@hookimpl
def priorkit_default_likelihood(prior: Any) -> str | None:
    return _structured.default_likelihood(prior)


@hookimpl
def priorkit_plot(result: Result, figure: Any) -> bool | None:
    return _structured.plot(result, figure)


@hookimpl
def priorkit_demos() -> dict[str, Callable[[Path], str]]:
    return {
        "changepoint": _demos.changepoint,
        "diabetes": _demos.diabetes,
        "nile": _demos.nile,
        **_structured.DEMOS,
    }
