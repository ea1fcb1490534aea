"""Brings weights and serial correlation under the contract of independent noise.

The samplers see R y = R H x + R noise for a fixed sparse R. Weights scale the rows. A precision
matrix with three diagonals is diag(a) + D' diag(b) D, where D takes differences, so it is the same
as independent noise of precisions a and b on the data followed by their differences.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Shape
from priorkit._model.data import Data
from priorkit._operators.base import Operator
from priorkit._operators.context import usual_step
from priorkit._operators.matrices import DiagonalOperator, SparseOperator
from priorkit_ext.engine.native import LinearMap, ValuesAndDifferencesMap


class _ValuesAndDifferences(SparseOperator):
    def __init__(self, rows: Any, shape: Shape, chosen: NDArray[np.intp], gains: Array) -> None:
        super().__init__(sparse.vstack([rows, rows[1:] - rows[:-1]]), shape, (2 * len(chosen) - 1,))
        self._chosen, self._gains = chosen, gains

    def native(self) -> LinearMap:
        return ValuesAndDifferencesMap(self.matrix, self._chosen, self._gains)


def noise_rows(data: Data, differences: bool) -> Operator | None:
    """Return R, which acts on all of y, or None if it would only drop the gaps."""
    if data.y is None or (data.weights is None and not differences):
        return None
    shape = data.y.shape
    roots = np.ones(shape) if data.weights is None else np.sqrt(data.weights)
    if data.observed is None and not differences:
        return DiagonalOperator(roots, shape, shape)
    chosen = np.arange(roots.size) if data.observed is None else np.flatnonzero(data.observed)
    rows = sparse.diags_array(roots.ravel(), format="csr")[chosen]
    if differences:
        return _ValuesAndDifferences(rows, shape, chosen, roots.ravel()[chosen])
    return SparseOperator(rows, shape, rows.shape[:1])


def gaps_between(data: Data) -> Array:
    """Return the time from each observed datum to the next, in steps of the usual spacing."""
    assert data.y is not None
    if sum(length > 1 for length in data.y.shape) > 1 or data.sets is not None:
        raise InputError("it needs y to be one series")
    times = data.context.times()
    times = np.arange(data.y.size, dtype=float) if times is None else times
    steps = np.diff(times)
    if not (np.all(steps > 0) or np.all(steps < 0)):
        raise InputError("it needs the labels of y in order, and none twice: sort the data")
    gaps = np.diff(data.seen(times.reshape(data.y.shape)).ravel())
    if not gaps.size:
        raise InputError("it needs at least two data")
    return np.asarray(np.abs(gaps) / usual_step(times))
