"""The two parts of x, streamed so that no draw of either is stored."""

import attrs
import numpy as np

from priorkit.plugin import Array, Chain, Model, Run, Tally
from priorkit_ext.l1ball.low_rank.native import BackgroundSum, ChangeMoments
from priorkit_ext.move import Accumulator
from priorkit_l1ball._low_rank._prior import LowRankPlusSparse


def _needs_parts(model: Model) -> str | None:
    if isinstance(model.prior, LowRankPlusSparse):
        return None
    return "it needs the prior 'low-rank-plus-sparse'"


@attrs.frozen
class Background:
    """The posterior mean of the background."""

    refusal = staticmethod(_needs_parts)

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        return BackgroundSum(chain.posterior.prior, tally("sums", chain.model.shape))

    def estimate(self, run: Run) -> Array:
        mean: Array = run.tallies["sums"].sum(axis=0)
        mean /= sum(run.counts)
        return mean


@attrs.frozen
class Changes:
    """The posterior mean of the changes, their `variance`, and the `probability` of each."""

    refusal = staticmethod(_needs_parts)

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        tallies = [tally(name, chain.model.shape) for name in ("counts", "means", "squares")]
        return ChangeMoments(chain.posterior.prior, *tallies)

    def estimate(self, run: Run) -> dict[str, Array]:
        total = sum(run.counts)
        mean, variance, probability = (np.empty(run.model.shape) for _ in range(3))
        for frame in range(len(mean)):  # keeps the temporaries small
            counts, means, squares = (
                run.tallies[name][:, frame] for name in ("counts", "means", "squares")
            )
            present = counts.sum(axis=0)
            mean[frame] = centre = (counts * means).sum(axis=0) / total
            spread = (squares + counts * (means - centre) ** 2).sum(axis=0)
            variance[frame] = (spread + (total - present) * centre**2) / max(total - 1, 1)
            probability[frame] = present / total
        return {"": mean, "variance": variance, "probability": probability}
