"""What an operator made of steps or ramps knows of itself, whatever is done to its rows."""

from typing import Any, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.types import Array
from priorkit_ext.maps import LinearMap


class _Plain(Protocol):
    rows: int
    columns: int

    def native(self) -> LinearMap: ...


@attrs.frozen(eq=False)
class RunningSums:
    """Column j is gains[j] * plain[:, j] - loadings[:, j] @ basis.

    For i < j with i <= reach[j], plain[:, i] equals amounts[:, i] @ shapes in every row where
    plain[:, j] is not zero. So the product of two columns needs no pass over the rows.
    """

    plain: _Plain
    shapes: Array
    amounts: Array
    reach: NDArray[np.intp]
    gains: Array
    basis: Array
    loadings: Array
    #: Whether its rows are those of the series itself, and nothing was taken from its columns.
    is_bare: bool = False

    @classmethod
    def of(cls, plain: _Plain, shapes: Array, amounts: Array) -> "RunningSums":
        """Describe an operator whose last column is zero but in the last row, and so on."""
        rows, size = plain.rows, plain.columns
        none = np.zeros((0, rows)), np.zeros((0, size))
        return cls(plain, shapes, amounts, np.arange(size), np.ones(size), *none, True)

    def less(self, basis: Array, loadings: Array, gains: Array | float = 1) -> "RunningSums":
        """Describe the columns less loadings' @ basis, and then times `gains`."""
        return attrs.evolve(
            self,
            is_bare=False,
            gains=self.gains * gains,
            basis=np.vstack([self.basis, basis]),
            loadings=np.vstack([self.loadings, loadings]) * gains,
        )

    def under(self, outer: Any, product: _Plain) -> "RunningSums | None":
        """Describe `product`, which is the CSR matrix `outer` after these columns."""
        size, count = self.plain.columns, self.plain.rows
        if not self.is_bare:
            return None
        starts = outer.indptr[:-1][np.diff(outer.indptr) > 0]
        lowest = np.full(count, count)
        np.minimum.at(
            lowest,
            np.maximum.reduceat(outer.indices, starts),
            np.minimum.reduceat(outer.indices, starts),
        )
        reach = np.minimum.accumulate(lowest[::-1])[::-1][count - size :]
        described = RunningSums.of(product, (outer @ self.shapes.T).T, self.amounts)
        return attrs.evolve(described, reach=reach, is_bare=False)
