"""The l1-ball plugin: priors with exact zeros (Xu and Duan 2022)."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from priorkit import Result, hookimpl
from priorkit.plugin import Model
from priorkit_l1ball import _demos, _structured
from priorkit_l1ball._inclusion import Inclusion
from priorkit_l1ball._prior import L1Ball
from priorkit_l1ball._projection import project_l1_ball

__all__ = ["project_l1_ball"]


@hookimpl
def priorkit_priors() -> dict[str, type]:
    return {"l1-ball": L1Ball, **_structured.PRIORS}


@hookimpl
def priorkit_likelihoods() -> dict[str, type]:
    return _structured.LIKELIHOODS


@hookimpl
def priorkit_estimators() -> dict[str, type]:
    return {"inclusion": Inclusion, **_structured.ESTIMATORS}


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
    return {"diabetes": _demos.diabetes, "nile": _demos.nile, **_structured.DEMOS}
