"""Observing only some entries."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.arrays import real_array
from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Shape
from priorkit._operators.base import Operator
from priorkit._operators.derived import select_rows
from priorkit._operators.identity import Identity


def as_mask(given: Any) -> NDArray[np.bool_]:
    values = real_array(given, "mask")
    if not np.isin(values, (0, values.max())).all() or not values.any():
        raise InputError("mask must hold only true and false (or 1 and 0), and some true")
    return np.atleast_1d(values != 0)


@attrs.frozen(eq=False)
class Mask:
    """y = x + noise where the mask is true, and nothing is known elsewhere: inpainting.

    y is either shaped like x, with anything where the mask is false, or the observed entries.
    """

    mask: NDArray[np.bool_] = attrs.field(
        converter=as_mask, metadata={"doc": "Shaped like x, or like its leading axes."}
    )

    def observed(self, data_shape: Shape | None, shape: Shape | None) -> NDArray[np.bool_]:
        """Return the mask at the full shape of x."""
        axes = self.mask.ndim
        if shape is None:
            whole = data_shape is not None and data_shape[:axes] == self.mask.shape
            shape = data_shape if whole and data_shape else self.mask.shape
        if shape[:axes] != self.mask.shape:
            raise InputError(f"the mask has shape {self.mask.shape} but x has shape {shape}")
        observed = np.broadcast_to(self.mask[(..., *[None] * (len(shape) - axes))], shape)
        if data_shape not in (None, shape) and math.prod(data_shape or ()) != observed.sum():
            raise InputError(
                f"y has shape {data_shape} but the mask has shape {self.mask.shape} and "
                f"{observed.sum()} true entries"
            )
        return observed

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [{"operator": {"mask": [[True, False], [True, True]]}, "shape": (2, 2, 3)}]

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        observed = self.observed(data_shape, shape)
        return select_rows(Identity().build(observed.shape, None), observed)
