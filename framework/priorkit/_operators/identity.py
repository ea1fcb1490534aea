"""The identity operator."""

import math

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator
from priorkit._operators.matrices import DiagonalOperator, SparseOperator


def square_shapes(data_shape: Shape | None, shape: Shape | None) -> tuple[Shape, Shape]:
    """Return the shapes of x and y for an operator with as many rows as columns."""
    known = shape or data_shape
    if known is None:
        raise InputError("nothing says how large x is: give `shape`")
    if data_shape is not None and math.prod(data_shape) != math.prod(known):
        raise InputError(f"y has shape {data_shape} and x has shape {shape}; they must agree")
    return known, data_shape or known


@attrs.frozen
class Identity:
    """y = x + noise: denoising."""

    def continued(self, past: Array, later: Array) -> Operator:
        return self.build((past.size + later.size,), None)

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        shape, data_shape = square_shapes(data_shape, shape)
        return DiagonalOperator(np.ones(shape), shape, data_shape)


@attrs.frozen
class NoOperator:
    """Stands in for H under a likelihood that reads x itself: every entry is zero."""

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        if data_shape is None or shape is None:
            raise InputError("nothing says how large x is: give `shape`")
        return SparseOperator((math.prod(data_shape), math.prod(shape)), shape, data_shape)
