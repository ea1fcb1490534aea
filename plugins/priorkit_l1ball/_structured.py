"""The mixture and low-rank models, as the plugin's hooks offer them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from priorkit import Result
from priorkit.plugin import Model
from priorkit_l1ball._low_rank import _plot as low_rank_plot
from priorkit_l1ball._low_rank._demo import video
from priorkit_l1ball._low_rank._estimators import Background, Changes
from priorkit_l1ball._low_rank._prior import LowRankPlusSparse
from priorkit_l1ball._mixture import _plot as mixture_plot
from priorkit_l1ball._mixture._demo import mixture
from priorkit_l1ball._mixture._estimators import MixtureComponents, MixtureDensity
from priorkit_l1ball._mixture._likelihood import GaussianMixture
from priorkit_l1ball._mixture._prior import L1BallSimplex

PRIORS: dict[str, type] = {
    "l1-ball-simplex": L1BallSimplex,
    "low-rank-plus-sparse": LowRankPlusSparse,
}
LIKELIHOODS: dict[str, type] = {"gaussian-mixture": GaussianMixture}
ESTIMATORS: dict[str, type] = {
    "mixture-components": MixtureComponents,
    "mixture-density": MixtureDensity,
    "background": Background,
    "changes": Changes,
}
DEMOS: dict[str, Callable[[Path], str]] = {"mixture": mixture, "video": video}


def default_likelihood(prior: Any) -> str | None:
    return "gaussian-mixture" if isinstance(prior, L1BallSimplex) else None


def default_estimators(model: Model) -> list[str]:
    if isinstance(model.likelihood, GaussianMixture):
        return ["mixture-components", "mixture-density"]
    return ["background", "changes"] if isinstance(model.prior, LowRankPlusSparse) else []


def plot(result: Result, figure: Any) -> bool | None:
    if result.settings.get("batch_axis") is not None:
        return None
    if result.settings["prior"]["name"] == "l1-ball-simplex" and "means" in result.draws:
        mixture_plot.plot(result, figure)
        return True
    if result.settings["prior"]["name"] == "low-rank-plus-sparse" and low_rank_plot.can_plot(
        result
    ):
        low_rank_plot.plot(result, figure)
        return True
    return None
