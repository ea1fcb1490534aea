"""The kinds of problem that users have, in which samplers take other paths than on a matrix."""

import math
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator
from priorkit._registry.operators import built_operator
from priorkit_ext.maps import DiagonalMap, LinearMap, ProductMap


class _Products(Operator):
    def __init__(self, inner: Operator) -> None:
        super().__init__(inner.input_shape, inner.output_shape)
        self._inner, self.orthonormal_rows = inner, inner.orthonormal_rows

    def forward(self, x: Array) -> Array:
        return self._inner.forward(x)

    def adjoint(self, r: Array) -> Array:
        return self._inner.adjoint(r)

    def native(self) -> LinearMap:
        return ProductMap(DiagonalMap(np.ones(self.rows)), self._inner.native())  # has no columns


@attrs.frozen(eq=False)
class MatrixFree:
    """Shows only an operator's products, as a large one does. A small one would be stored."""

    operator: object

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        return _Products(built_operator(self.operator, data_shape, shape))


def correlated_matrix(rows: int, size: int) -> Array:
    """Return a random matrix whose columns share an offset."""
    return (np.random.default_rng(size).standard_normal((rows, size)) + 0.5) / math.sqrt(size)


#: By name, the keys that each lays over a prior's first case.
SITUATIONS: dict[str, dict[str, Any]] = {
    "an intercept": {"shape": 3, "rows": 8, "intercept": True},
    "a series with gaps": {
        "shape": 8,
        "operator": "cumulative-sum",
        "intercept": True,
        "gaps": [2, 3, 6],
    },
    "a blur of 30 unknowns": {
        "shape": 30,
        "operator": {"name": "convolution", "kernel": [0.4, 1.0, 0.6]},
    },
    "a matrix-free operator": {"shape": 3, "matrix_free": True},
    "the default hyperpriors": {"shape": 3, "rows": 6, "infer": "defaults"},
    "positive entries": {"shape": 3, "positive": True},
    "weights": {"shape": 3, "rows": 5, "weights": True},
    "another part": {"shape": 3, "rows": 5, "data_change": True},
    "30 unknowns and 15 data": {"shape": 30, "rows": 15},
}
