"""Inclusion probabilities."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from priorkit.plugin import Array, Chain, Model, Run, Tally
from priorkit_ext.l1ball.sparse.native import NonzeroCounts
from priorkit_ext.move import Accumulator


@attrs.frozen
class Inclusion:
    """The posterior probability that each entry, or each coefficient in a basis, is not zero.

    It also records the number of non-zeros, as draws["support_size"]. Under a generalized ball
    the entries are the rows of D x; under the nuclear ball they are the singular values, and
    their number is draws["rank"].
    """

    columns: ClassVar = ("inclusion",)

    def refusal(self, model: Model) -> str | None:
        if getattr(model.prior, "exact_zeros", False):
            return None
        return "the prior gives no exact zeros, so every entry is always included"

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator | Callable[[Array, int], None]:
        prior, shape = chain.model.prior, chain.model.shape
        if not hasattr(prior, "support_finder"):
            return NonzeroCounts(chain.state, tally("counts", shape))
        find = prior.support_finder(shape)
        counts = tally("counts", find(chain.x).shape)
        size = chain.block(getattr(prior, "support_name", "support_size"), recorded=True)

        def update(signal: Array, count: int) -> None:
            support = find(chain.x)
            counts[...] += support
            size[...] = support.sum()

        return update

    def estimate(self, run: Run) -> Array:
        return np.asarray(run.tallies["counts"].sum(axis=0) / sum(run.counts))
