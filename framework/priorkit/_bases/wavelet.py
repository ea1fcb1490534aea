"""Orthonormal wavelets, periodised, for signals of any size."""

import itertools
import math

import attrs
import numpy as np

from priorkit._bases.synthesis import Indices, Synthesis, shape_field
from priorkit._errors import InputError, unknown
from priorkit._fields import integer
from priorkit._operators.base import Operator
from priorkit._types import Array, Shape

_MODE = "periodization"


class _WaveletSynthesis(Synthesis):
    """Where a length is odd, the last sample skips the filters and joins the approximation.

    Padding would give more coefficients than samples; this keeps the transform orthonormal.
    """

    def __init__(self, wavelet: str, depth: int | None, shape: Shape, axis: int | None) -> None:
        super().__init__(shape, axis)
        self._wavelet = wavelet
        shortest = min(self.grid)
        deepest = math.ceil(math.log2(shortest))
        depth = depth or max(1, int(math.log2(shortest)) - 3)
        if depth > deepest:
            raise InputError(f"x of shape {shape} has room for {deepest} levels, not {depth}")
        # For each level from the coarsest, the shapes of the detail bands.
        self._details: list[list[Shape]] = []
        size = self.grid
        for _ in range(depth):
            size, *details = itertools.product(*[(n - n // 2, n // 2) for n in size])
            self._details.insert(0, details)
        self._coarsest = size
        self._describe()

    def _describe(self) -> None:
        shapes = [self._coarsest, *itertools.chain(*self._details)]
        sizes, per_level = list(map(math.prod, shapes)), len(self._details[0])
        self._starts = np.cumsum([0, *sizes])
        self.subbands = np.repeat(np.arange(len(shapes)), sizes)
        self.levels = (self.subbands + per_level - 1) // per_level
        parents: list[Indices] = [np.full(self._starts[per_level + 1], -1)]
        for band in range(per_level + 1, len(shapes)):
            halved = np.indices(shapes[band]).reshape(len(self.grid), -1) // 2
            within = np.ravel_multi_index(tuple(halved), shapes[band - per_level], mode="clip")
            parents.append(self._starts[band - per_level] + within)
        self.parents = np.concatenate(parents)

    def _split(self, signal: Array, axis: int) -> tuple[Array, Array]:
        import pywt

        even, odd = np.split(signal, [signal.shape[axis] // 2 * 2], axis)
        low, high = pywt.dwt(even, self._wavelet, _MODE, axis)
        return (np.concatenate([low, odd], axis) if odd.size else low), high

    def _merge(self, low: Array, high: Array, axis: int) -> Array:
        import pywt

        low, odd = np.split(low, [high.shape[axis]], axis)
        even: Array = pywt.idwt(low, high, self._wavelet, _MODE, axis)
        return np.concatenate([even, odd], axis) if odd.size else even

    def analyse(self, signal: Array) -> Array:
        bands, approximation = [], np.require(signal, float, "W")
        for _ in self._details:
            parts = [approximation]
            for axis in range(len(self.grid)):
                parts = [half for part in parts for half in self._split(part, axis)]
            approximation, bands[:0] = parts[0], parts[1:]
        flat = [band.reshape(-1, signal.shape[-1]) for band in (approximation, *bands)]
        return np.concatenate(flat)

    def synthesise(self, coefficients: Array) -> Array:
        bands = iter(np.split(np.require(coefficients, float, "W"), self._starts[1:-1]))
        signal = next(bands).reshape(*self._coarsest, -1)
        for shapes in self._details:
            parts = [signal, *(next(bands).reshape(*shape, -1) for shape in shapes)]
            for axis in reversed(range(len(self.grid))):
                parts = [
                    self._merge(*pair, axis) for pair in zip(parts[::2], parts[1::2], strict=True)
                ]
            signal = parts[0]
        return signal


@attrs.frozen
class Wavelet:
    """An orthonormal wavelet basis in one or two dimensions, with periodic edges.

    Any size works. Channels are transformed alike.
    """

    wavelet: str = attrs.field(
        default="db4", metadata={"doc": "An orthogonal wavelet of PyWavelets: haar, db4, sym8..."}
    )
    levels: int | None = integer(
        None, doc="The depth. By default the coarsest level keeps 8 to 16 samples a side."
    )
    shape: Shape | None = shape_field()
    channel_axis: int | None = integer(None, least=-3, doc="The axis of x that holds channels.")

    def __attrs_post_init__(self) -> None:
        import pywt

        # The discrete Meyer wavelet is only roughly orthogonal.
        known = [name for family in ("haar", "db", "sym", "coif") for name in pywt.wavelist(family)]
        if self.wavelet not in known:
            raise unknown("orthogonal wavelet", self.wavelet, known)

    def build(self, signal_shape: Shape) -> Operator:
        return _WaveletSynthesis(self.wavelet, self.levels, signal_shape, self.channel_axis)
