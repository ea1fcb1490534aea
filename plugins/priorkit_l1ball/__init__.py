"""The l1-ball plugin: priors with exact zeros (Xu and Duan 2022)."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from priorkit import Result, hookimpl
from priorkit.contracts import Prior
from priorkit.plugin import Model
from priorkit_l1ball._estimators._change_points import ChangePoints
from priorkit_l1ball._estimators._credible_sets import CredibleSets
from priorkit_l1ball._estimators._inclusion import FindsSupport, Inclusion, NamesSupport
from priorkit_l1ball._estimators._regions import FrechetMean, HpdBand
from priorkit_l1ball._latent._generalized import GeneralizedBall
from priorkit_l1ball._latent._groups import GroupBall
from priorkit_l1ball._latent._nuclear import NuclearBall
from priorkit_l1ball._low_rank._demo import video
from priorkit_l1ball._low_rank._estimators import Background, Changes
from priorkit_l1ball._low_rank._plot import plot_low_rank
from priorkit_l1ball._low_rank._prior import LowRankPlusSparse
from priorkit_l1ball._mixture._demo import mixture
from priorkit_l1ball._mixture._estimators import MixtureComponents, MixtureDensity
from priorkit_l1ball._mixture._likelihood import GaussianMixture
from priorkit_l1ball._mixture._plot import plot_mixture
from priorkit_l1ball._mixture._prior import L1BallSimplex
from priorkit_l1ball._sparse._demos import changepoint, diabetes, nile
from priorkit_l1ball._sparse._prior import L1Ball
from priorkit_l1ball._sparse._projection import project_l1_ball
from priorkit_l1ball._sparse._theory import (
    inverse_transform,
    l1_ball_log_density,
    support_size_probabilities,
    transform,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "Background",
    "ChangePoints",
    "Changes",
    "CredibleSets",
    "FindsSupport",
    "FrechetMean",
    "GaussianMixture",
    "GeneralizedBall",
    "GroupBall",
    "HpdBand",
    "Inclusion",
    "L1Ball",
    "L1BallSimplex",
    "LowRankPlusSparse",
    "MixtureComponents",
    "MixtureDensity",
    "NamesSupport",
    "NuclearBall",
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
        "l1-ball-simplex": L1BallSimplex,
        "low-rank-plus-sparse": LowRankPlusSparse,
    }


@hookimpl
def priorkit_likelihoods() -> dict[str, type]:
    return {"gaussian-mixture": GaussianMixture}


@hookimpl
def priorkit_estimators() -> dict[str, type]:
    return {
        "inclusion": Inclusion,
        "credible-sets": CredibleSets,
        "change-points": ChangePoints,
        "frechet-mean": FrechetMean,
        "hpd-band": HpdBand,
        "mixture-components": MixtureComponents,
        "mixture-density": MixtureDensity,
        "background": Background,
        "changes": Changes,
    }


@hookimpl
def priorkit_default_estimators(model: Model) -> list[str]:
    names = ["inclusion"] if model.prior_traits.exact_zeros else []
    if isinstance(model.likelihood, GaussianMixture):
        names += ["mixture-components", "mixture-density"]
    if isinstance(model.prior, LowRankPlusSparse):
        names += ["background", "changes"]
    return names


@hookimpl
def priorkit_default_likelihood(prior: Prior) -> str | None:
    return "gaussian-mixture" if isinstance(prior, L1BallSimplex) else None


@hookimpl
def priorkit_plot(result: Result, figure: "Figure") -> bool | None:
    if result.settings.get("batch_axis") is not None:
        return None
    plots = {"l1-ball-simplex": plot_mixture, "low-rank-plus-sparse": plot_low_rank}
    plot = plots.get(result.settings["prior"]["name"])
    return True if plot and plot(result, figure) else None


@hookimpl
def priorkit_demos() -> dict[str, Callable[[Path], str]]:
    return {demo.__name__: demo for demo in (changepoint, diabetes, nile, mixture, video)}
