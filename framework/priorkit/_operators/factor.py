"""Lays an operator out for Cholesky factors of H' W H + D, finding its band."""

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.types import Array
from priorkit._operators.base import LARGEST_DENSE, Operator
from priorkit._operators.matrices import nonzero_ranges
from priorkit_ext.precision import PrecisionFactor


@attrs.frozen(eq=False)
class FactorPlan:
    """The structure of H'H, or of H H' when `transposed`. Row i spans first[i]:stop[i]."""

    operator: Operator
    transposed: bool
    size: int
    first: NDArray[np.intp]
    stop: NDArray[np.intp]

    @property
    def width(self) -> int:
        """Return the number of diagonals in the lower triangle."""
        return int((self.stop - self.first).max(initial=1))

    @property
    def fits(self) -> bool:
        """Tell whether the factor and the rows stay within the limit on dense matrices."""
        return max(self.size * self.width, int(np.sum(self.stop - self.first))) <= LARGEST_DENSE

    def cost(self, weighted: bool) -> float:
        """Return about how many operations one factorisation takes."""
        products = np.sum((self.stop - self.first) ** 2.0) / 2 if weighted else 0
        return float(products + self.size * self.width**2 * (1 - 2 / 3 * self.width / self.size))

    def factor(self) -> PrecisionFactor:
        """Return a new factor for one chain."""
        layout = self.operator.cached(("factor rows", self.transposed), self._layout)
        gram = self.operator.cached(
            ("factor gram", self.transposed),
            lambda: PrecisionFactor(self.size, *layout).unweighted_gram(),
        )
        return PrecisionFactor(self.size, *layout, gram)

    def _layout(self) -> tuple[Array, NDArray[np.intp], NDArray[np.intp]]:
        offset = np.concatenate([[0], np.cumsum(self.stop - self.first)])
        matrix = self.operator.dense() if self.operator.matrix is None else self.operator.matrix
        matrix = matrix.T if self.transposed else matrix
        if isinstance(matrix, np.ndarray):
            columns = np.arange(self.size)
            entries = matrix[(self.first[:, None] <= columns) & (columns < self.stop[:, None])]
        else:
            matrix, entries = matrix.tocoo(), np.zeros(offset[-1])
            entries[offset[matrix.row] + matrix.col - self.first[matrix.row]] = matrix.data
        return entries, self.first, offset


def factor_plan(operator: Operator, transposed: bool = False) -> FactorPlan:
    """Return the structure of H'H, or of H H', without forming either."""
    return operator.cached(("factor plan", transposed), lambda: _plan(operator, transposed))


def _plan(operator: Operator, transposed: bool) -> FactorPlan:
    rows, size = (operator.rows, operator.columns)[:: -1 if transposed else 1]
    first, stop = np.zeros(rows, np.intp), np.full(rows, size, np.intp)
    if operator.matrix is not None:
        matrix = operator.matrix.T if transposed else operator.matrix
        if isinstance(matrix, np.ndarray):
            first, stop = nonzero_ranges(matrix.T)
        else:
            entries = matrix.tocoo()
            first, stop = stop, first
            np.minimum.at(first, entries.row, entries.col)
            np.maximum.at(stop, entries.row, entries.col + 1)
            first = np.minimum(first, stop)
        if 2 * (stop - first).max(initial=0) > size > 2:  # dense routines win on a wide band
            first, stop = np.zeros_like(first), np.full_like(stop, size)
    return FactorPlan(operator, transposed, size, first, stop)
