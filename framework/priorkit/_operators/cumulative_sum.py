"""The cumulative sum."""

from typing import Any

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import NativeOperator, Operator
from priorkit._operators.identity import square_shapes
from priorkit._operators.running_sums import RunningSums
from priorkit_ext.maps import CumulativeSumMap, LinearMap


class _CumulativeSumOperator(NativeOperator):
    def native(self) -> LinearMap:
        return CumulativeSumMap(self.columns)

    def running_sums(self) -> RunningSums:
        return RunningSums.of(self, np.ones((1, self.rows)), np.ones((1, self.rows)))

    def squarer(self, outer: Any) -> Any:
        # A row of the product is a staircase, whose square rises by these amounts.
        rises = outer.sorted_indices()
        later = np.repeat(rises.indptr[1:], np.diff(rises.indptr)) - np.arange(rises.nnz)
        tails = rises.data.copy()
        for lag in range(1, later.max(initial=0)):
            tails[:-lag] += np.where(later[:-lag] > lag, rises.data[lag:], 0)
        rises.data = rises.data * (2 * tails - rises.data)
        return rises

    @property
    def column_cost(self) -> float:
        return self.rows / 2


@attrs.frozen
class CumulativeSum:
    """y[t] = x[0] + ... + x[t] + noise: x holds the increments of a series.

    A sparse x makes the series piecewise constant. The matrix is never stored.
    """

    def continued(self, past: Array, later: Array) -> Operator:
        return self.build((past.size + later.size,), None)

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        shape, data_shape = square_shapes(data_shape, shape)
        if sum(length > 1 for length in data_shape) > 1:
            raise InputError(f"a cumulative sum needs one series, not y of shape {data_shape}")
        return _CumulativeSumOperator(shape, data_shape)
