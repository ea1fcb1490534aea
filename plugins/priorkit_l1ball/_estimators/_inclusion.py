"""Inclusion probabilities."""

from collections.abc import Callable
from typing import ClassVar, Protocol, runtime_checkable

import attrs
import numpy as np

from priorkit.contracts import offers
from priorkit.plugin import Array, Chain, Model, Run, Shape, Tally
from priorkit_ext.l1ball.sparse.native import NonzeroCounts
from priorkit_ext.move import Accumulator


class FindsSupport(Protocol):
    """A prior whose exact zeros are those of a function of x, such as its differences."""

    def support_finder(self, shape: Shape, /) -> Callable[[Array], Array]:
        """Return a function of x that gives 1 for each non-zero, and 0 for each zero."""


@runtime_checkable
class NamesSupport(Protocol):
    """Such a prior, whose number of non-zeros has another name in the draws than "support_size"."""

    @property
    def support_name(self) -> str: ...


@attrs.frozen
class Inclusion:
    """The posterior probability that each entry, or each coefficient in a basis, is not zero.

    Where the sampler finds each entry's probability given the others, it averages those, which is
    far more precise than counting. It also records the number of non-zeros, as
    draws["support_size"]. Under a generalized ball the entries are the rows of D x; under the
    nuclear ball they are the singular values, and their number is draws["rank"].
    """

    columns: ClassVar = ("inclusion",)

    def refusal(self, model: Model) -> str | None:
        if model.prior_traits.exact_zeros:
            return None
        return "the prior gives no exact zeros, so every entry is always included"

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator | Callable[[Array, int], None]:
        prior, shape = chain.model.prior, chain.model.shape
        if not offers(prior, FindsSupport):
            chances = chain.state.arrays.get("memory.conditional_chances")
            return NonzeroCounts(chain.state, tally("counts", shape), chances)
        find = prior.support_finder(shape)
        counts = tally("counts", find(chain.x).shape)
        name = prior.support_name if isinstance(prior, NamesSupport) else "support_size"
        size = chain.block(name, recorded=True)

        def update(signal: Array, count: int) -> None:
            support = find(chain.x)
            counts[...] += support
            size[...] = support.sum()

        return update

    def estimate(self, run: Run) -> Array:
        return np.asarray(run.tallies["counts"].sum(axis=0) / sum(run.counts))
