"""Inclusion probabilities."""

from typing import ClassVar

import attrs
import numpy as np

from priorkit.plugin import Array, Chain, Model, Run, Tally
from priorkit_ext.l1ball.inclusion import NonzeroCounts
from priorkit_ext.move import Accumulator


@attrs.frozen
class Inclusion:
    """The posterior probability that each entry, or each coefficient in a basis, is not zero.

    It also records the number of non-zeros, as draws["support_size"].
    """

    columns: ClassVar = ("inclusion",)

    def refusal(self, model: Model) -> str | None:
        if getattr(model.prior, "exact_zeros", False):
            return None
        return "the prior gives no exact zeros, so every entry is always included"

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        return NonzeroCounts(chain.state, tally("counts", chain.model.shape))

    def estimate(self, run: Run) -> Array:
        return np.asarray(run.tallies["counts"].sum(axis=0) / sum(run.counts))
