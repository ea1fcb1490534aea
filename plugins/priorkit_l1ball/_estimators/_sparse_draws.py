"""The non-zeros of the draws, kept as they stream by, so that x itself need not be stored."""

from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit.contracts import offers
from priorkit.plugin import Array, Chain, Model, Run, Tally
from priorkit_ext.l1ball.sparse.native import SparseDraws
from priorkit_ext.move import Accumulator
from priorkit_l1ball._estimators._inclusion import FindsSupport

#: The non-zeros that a chain keeps. Beyond them, its draws are thinned.
_ROOM = 30_000


@attrs.frozen(eq=False)
class NonZeros:
    """For each non-zero: which of `count` draws it is in, its place in x, and its value."""

    count: int
    draws: NDArray[np.intp]
    places: NDArray[np.intp]
    values: Array


class OfNonZeros:
    shared_tally: ClassVar[str] = "non-zeros"

    def refusal(self, model: Model) -> str | None:
        if not model.prior_traits.exact_zeros or offers(model.prior, FindsSupport):
            return "it needs a prior under which entries of x are exactly zero"
        if model.basis is not None or len(model.shape) > 1:
            return "it needs x to be a vector, in no basis"
        return None

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        size = chain.model.size
        room = max(min(_ROOM, 1000 * size), min(size, 10 * _ROOM))
        return SparseDraws(tally("entries", (room, 3)), tally("progress", (2,)), size)


def non_zeros(run: Run) -> NonZeros:
    """Return those of all chains, each thinned as much as any is."""
    stride = 2 ** int(run.tallies["progress"][:, 1].max())
    count, rows = 0, []
    for entries, (filled, _), drawn in zip(
        run.tallies["entries"], run.tallies["progress"], run.counts, strict=True
    ):
        own = entries[: int(filled)]
        own = own[own[:, 0] % stride == 0]
        rows.append(np.column_stack([count + own[:, 0] // stride, own[:, 1:]]))
        count += -(-drawn // stride)
    draws, places, values = np.vstack(rows).T
    return NonZeros(count, draws.astype(np.intp), places.astype(np.intp), values)
