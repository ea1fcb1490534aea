"""Common estimators. They stream, but the interval prefers stored draws where there are any."""

from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from priorkit.plugin import Array, Chain, Run, Tally, number, quantiles
from priorkit_ext.move import Accumulator
from priorkit_ext.standard.native import BestDraw, Moments


class _OfMoments:
    shared_tally: ClassVar[str] = "moments"

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        shape = chain.model.signal_shape
        return Moments(tally("mean", shape), tally("squares", shape))


def _pooled_mean(run: Run) -> Array:
    return np.tensordot(np.divide(run.counts, sum(run.counts)), run.tallies["mean"], axes=1)


def _pooled_sd(run: Run) -> Array:
    mean, squares = _pooled_mean(run), run.tallies["squares"].sum(axis=0)
    for count, chain_mean in zip(run.counts, run.tallies["mean"], strict=True):
        squares += count * (chain_mean - mean) ** 2
    return np.asarray(np.sqrt(squares / max(sum(run.counts) - 1, 1)))


@attrs.frozen
class Mean(_OfMoments):
    """The posterior mean, which minimises the mean squared error."""

    columns: ClassVar = ("mean",)

    def estimate(self, run: Run) -> Array:
        return _pooled_mean(run)


@attrs.frozen
class StandardDeviation(_OfMoments):
    """The posterior standard deviation of each entry."""

    columns: ClassVar = ("sd",)

    def estimate(self, run: Run) -> Array:
        return _pooled_sd(run)


@attrs.frozen
class Interval(_OfMoments):
    """An equal-tailed credible interval for each entry, as an array (lower, upper).

    When the draws are too large to store, it is that of a normal with the same mean and sd.
    """

    probability: float = number(0.9, above=0, below=1, doc="The mass inside the interval.")

    columns: ClassVar = ("lower", "upper")

    def estimate(self, run: Run) -> Array:
        tails = [(1 - self.probability) / 2, (1 + self.probability) / 2]
        if "x" not in run.draws:
            bounds: Array = np.multiply.outer(special.ndtri(tails), _pooled_sd(run))
            bounds += _pooled_mean(run)
            return bounds
        x = run.draws["x"]
        return quantiles(x.reshape(x.shape[0] * x.shape[1], -1), tails).reshape(2, *x.shape[2:])


@attrs.frozen
class MarginalMap:
    """The draw of highest marginal posterior density.

    Parameters with a conjugate hyperprior are integrated out; the others are taken at the draw.
    Where draws differ in their number of zeros, x is measured in the prior's own scale, so the
    choice does not depend on the units of y.
    """

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        return BestDraw(chain.joint, tally("best", chain.model.signal_shape), tally("rank", ()))

    def estimate(self, run: Run) -> Array:
        return np.asarray(run.tallies["best"][np.argmax(run.tallies["rank"])])
