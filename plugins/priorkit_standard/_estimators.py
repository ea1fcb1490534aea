"""Common estimators. All but the interval stream, so they see every draw without storing it."""

from typing import ClassVar

import attrs
import numpy as np

from priorkit.plugin import Array, Chain, Run, Tally, number, quantiles
from priorkit_ext.move import Accumulator
from priorkit_ext.standard.accumulators import BestDraw, Moments


def _pooled_mean(run: Run) -> Array:
    return np.asarray(np.average(run.tallies["mean"], axis=0, weights=run.counts))


@attrs.frozen
class Mean:
    """The posterior mean, which minimises the mean squared error."""

    columns: ClassVar = ("mean",)

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        return Moments(tally("mean", chain.model.signal_shape), None)

    def estimate(self, run: Run) -> Array:
        return _pooled_mean(run)


@attrs.frozen
class StandardDeviation:
    """The posterior standard deviation of each entry."""

    columns: ClassVar = ("sd",)

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        shape = chain.model.signal_shape
        return Moments(tally("mean", shape), tally("squares", shape))

    def estimate(self, run: Run) -> Array:
        between = np.tensordot(run.counts, (run.tallies["mean"] - _pooled_mean(run)) ** 2, axes=1)
        squares = run.tallies["squares"].sum(axis=0) + between
        return np.asarray(np.sqrt(squares / max(sum(run.counts) - 1, 1)))


@attrs.frozen
class Interval:
    """An equal-tailed credible interval for each entry, as an array (lower, upper)."""

    probability: float = number(0.9, above=0, below=1, doc="The mass inside the interval.")

    columns: ClassVar = ("lower", "upper")

    def estimate(self, run: Run) -> Array:
        x, tail = run.draws["x"], (1 - self.probability) / 2
        bounds = quantiles(x.reshape(x.shape[0] * x.shape[1], -1), [tail, 1 - tail])
        return bounds.reshape(2, *x.shape[2:])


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
