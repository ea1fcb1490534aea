"""What every basis tells a prior."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.arrays import as_shape
from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator

Indices = NDArray[np.intp]


class Synthesis(Operator):
    """An orthonormal map from coefficients (K,) or (K, channels) to a signal.

    subbands: each coefficient's subband. They are contiguous, and 0 is the scaling band.
    levels: 0 in the scaling band, 1 for the coarsest details, and so on.
    parents: the index of each coefficient's parent, which comes before it; -1 up to level 1.
    """

    orthogonal_columns = orthonormal_columns = orthonormal_rows = True
    subbands: Indices
    levels: Indices
    parents: Indices

    def __init__(self, signal_shape: Shape, channel_axis: int | None) -> None:
        grid, channels = list(signal_shape), []
        if channel_axis is not None:
            if not -len(grid) <= channel_axis < len(grid):
                raise InputError(f"channel_axis is {channel_axis}, but x has shape {signal_shape}")
            channels = [grid.pop(channel_axis)]
        if len(grid) not in (1, 2):
            raise InputError(
                f"a basis takes a series or an image, but x has shape {signal_shape}; "
                "if one axis holds channels, give channel_axis"
            )
        super().__init__((int(np.prod(grid)), *channels), signal_shape)
        #: The shape of one channel of the signal.
        self.grid: Shape = tuple(grid)
        self.channel_axis = channel_axis

    def synthesise(self, coefficients: Array) -> Array:
        """Return the signal (*grid, channels) of coefficients (K, channels)."""
        raise NotImplementedError

    def analyse(self, signal: Array) -> Array:
        """Undo `synthesise`."""
        raise NotImplementedError

    def forward(self, x: Array) -> Array:
        signal = self.synthesise(x.reshape(self.input_shape[0], -1))
        if self.channel_axis is None:
            return signal[..., 0]
        return np.moveaxis(signal, -1, self.channel_axis)

    def adjoint(self, r: Array) -> Array:
        signal = r.reshape(self.output_shape)
        if self.channel_axis is not None:
            signal = np.moveaxis(signal, self.channel_axis, -1)
        return self.analyse(signal.reshape(*self.grid, -1)).reshape(self.input_shape)


def shape_field() -> Any:
    return attrs.field(
        default=None,
        converter=attrs.converters.optional(as_shape),
        metadata={"doc": "The shape of x, where nothing else implies it."},
    )
