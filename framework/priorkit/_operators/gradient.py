"""Forward differences."""

import math

import attrs
import numpy as np
from scipy import sparse

from priorkit._foundations.errors import InputError
from priorkit._foundations.settings import choice, integer
from priorkit._foundations.types import Shape
from priorkit._operators.base import Operator
from priorkit._operators.matrices import SparseOperator


@attrs.frozen
class Gradient:
    """The differences x[i + 1] - x[i] along each axis, as an array (axes, *shape of x).

    For a series the leading axis is left out.
    """

    boundary: str = choice(
        "zero", ["zero", "circular"], doc="Whether the last difference is 0, or wraps around."
    )
    axes: int | None = integer(None, doc="How many leading axes to difference. By default all.")

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        if shape is None:
            if data_shape is None:
                raise InputError("nothing says how large x is: give `shape`")
            shape = data_shape[1:] or data_shape
        axes = self.axes or len(shape)
        if axes > len(shape):
            raise InputError(f"axes is {axes}, but x has shape {shape}")
        blocks = []
        for axis, length in enumerate(shape[:axes]):
            difference = sparse.eye_array(length, k=1) - sparse.eye_array(length)
            if self.boundary == "circular":
                difference += sparse.eye_array(length, k=1 - length)
            else:
                difference += sparse.diags_array(np.arange(length) == length - 1, dtype=float)
            before, after = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
            along = sparse.kron(sparse.eye_array(before), difference, format="coo")
            blocks.append(sparse.kron(along, sparse.eye_array(after), format="coo"))
        output_shape = shape if len(shape) == 1 else (axes, *shape)
        return SparseOperator(sparse.vstack(blocks), shape, output_shape)
