"""Estimators for mixtures."""

import attrs
import numpy as np

from priorkit.plugin import Array, Model, Run, integer, number, warn
from priorkit_l1ball._mixture import _summaries
from priorkit_l1ball._mixture._likelihood import GaussianMixture


def _needs_mixture(model: Model) -> str | None:
    if isinstance(model.likelihood, GaussianMixture):
        return None
    return "it needs data with the likelihood 'gaussian-mixture'"


@attrs.frozen
class MixtureComponents:
    """The posterior probabilities of 1, 2, ... components, and the likeliest number of them.

    The parts `weights`, `means` and `sds` are posterior medians given that number, from left to
    right, after label switching is undone; the weights are rescaled to sum to 1. `membership`
    has a row for each datum, with the probability that each of these components produced it.
    """

    refusal = staticmethod(_needs_mixture)

    def estimate(self, run: Run) -> dict[str, Array]:
        assert run.model.y is not None
        probabilities, table = (
            _summaries.count_probabilities(run.draws),
            _summaries.aligned(run.draws),
        )
        # A small limit is a decision, while a larger one is meant to be out of reach.
        if len(probabilities) >= 10 and probabilities[-1] > 0.1:
            warn(
                f"{probabilities[-1]:.0%} of the draws use all {len(probabilities)} components: "
                "the data may hold more, so raise the prior's `components`."
            )
        weights, means, sds = np.median(table, axis=0).T
        return {
            "": probabilities,
            "weights": weights / weights.sum(),
            "means": means,
            "sds": sds,
            "membership": _summaries.membership(table, run.model.y),
        }


@attrs.frozen
class MixtureDensity:
    """The posterior mean of the density at the points `grid`, with bounds `lower` and `upper`.

    It averages over the number of components. The grid is finer where the data are dense.
    """

    points: int = integer(300, least=2, most=100_000, doc="The size of the grid.")
    probability: float = number(0.9, above=0, below=1, doc="The mass between the bounds.")

    refusal = staticmethod(_needs_mixture)

    def estimate(self, run: Run) -> dict[str, Array]:
        assert run.model.y is not None
        grid = _summaries.default_grid(run.model.y, self.points)
        mean, lower, upper = _summaries.density(run.draws, grid, self.probability)
        return {"": mean, "grid": grid, "lower": lower, "upper": upper}
