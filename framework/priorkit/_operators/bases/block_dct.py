"""The cosine transform on blocks of 8 samples a side."""

import attrs
import numpy as np
from scipy import fft

from priorkit._foundations.settings import integer
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator
from priorkit._operators.bases.synthesis import Synthesis, shape_field

_BLOCK = 8


def _transform(signal: Array, axis: int, inverse: bool) -> Array:
    """Transform each block along an axis; the last one may be shorter."""
    moved = np.moveaxis(signal, axis, 0)
    whole = len(moved) // _BLOCK * _BLOCK
    out = np.empty(moved.shape)
    for part, length in ((slice(whole), _BLOCK), (slice(whole, None), len(moved) - whole)):
        if moved[part].size:
            matrix = fft.dct(np.eye(length), norm="ortho", axis=int(inverse))
            blocks = moved[part].reshape(-1, length, moved[0].size)
            out[part] = (matrix @ blocks).reshape(moved[part].shape)
    return np.moveaxis(out, 0, axis)


class _BlockDctSynthesis(Synthesis):
    def __init__(self, shape: Shape, channel_axis: int | None) -> None:
        super().__init__(shape, channel_axis)
        axes = len(self.grid)
        places = np.indices(self.grid).reshape(axes, -1)
        frequencies = places % _BLOCK
        # Frequencies 0, 1, 2-3 and 4-7 are the levels, as in a wavelet tree three deep.
        octaves = np.frexp(frequencies)[1]
        levels = octaves.max(axis=0)
        orientations = 2 ** np.arange(axes)[::-1] @ (octaves == levels)
        subbands = np.unique(levels * 2**axes + orientations, return_inverse=True)[1]
        self._order = np.argsort(subbands, kind="stable")
        self._place_in_order = np.argsort(self._order)
        parents = np.ravel_multi_index(tuple(places - frequencies + frequencies // 2), self.grid)
        self.subbands, self.levels = subbands[self._order], levels[self._order].astype(np.intp)
        self.parents = np.where(levels > 1, self._place_in_order[parents], -1)[self._order]

    def analyse(self, signal: Array) -> Array:
        for axis in range(len(self.grid)):
            signal = _transform(signal, axis, inverse=False)
        return signal.reshape(len(self._order), -1)[self._order]

    def synthesise(self, coefficients: Array) -> Array:
        signal = coefficients[self._place_in_order].reshape(*self.grid, -1)
        for axis in range(len(self.grid)):
            signal = _transform(signal, axis, inverse=True)
        return signal


@attrs.frozen
class BlockDct:
    """The orthonormal DCT on 8 x 8 blocks, as in JPEG; on blocks of 8 for a series.

    In each block the parent of frequency (i, j) is (i // 2, j // 2) (Xiong, Guleryuz and Orchard
    1996). Blocks at the far edges may be smaller.
    """

    shape: Shape | None = shape_field()
    channel_axis: int | None = integer(None, least=-3, doc="The axis of x that holds channels.")

    def build(self, signal_shape: Shape) -> Operator:
        return _BlockDctSynthesis(signal_shape, self.channel_axis)
