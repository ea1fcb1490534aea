"""Orthonormal wavelets, periodised, for signals of any size."""

import itertools
import math

import attrs
import numpy as np

from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.settings import integer
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator
from priorkit._operators.bases.synthesis import Indices, Synthesis, shape_field
from priorkit_ext.engine.native import WaveletMap
from priorkit_ext.maps import LinearMap


class _WaveletSynthesis(Synthesis):
    def __init__(self, wavelet: str, depth: int | None, shape: Shape, axis: int | None) -> None:
        import pywt

        super().__init__(shape, axis)
        self._filters = pywt.Wavelet(wavelet).filter_bank[:2]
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
        starts = np.cumsum([0, *sizes])
        self.subbands = np.repeat(np.arange(len(shapes)), sizes)
        self.levels = (self.subbands + per_level - 1) // per_level
        parents: list[Indices] = [np.full(starts[per_level + 1], -1)]
        for band in range(per_level + 1, len(shapes)):
            halved = np.indices(shapes[band]).reshape(len(self.grid), -1) // 2
            within = np.ravel_multi_index(tuple(halved), shapes[band - per_level], mode="clip")
            parents.append(starts[band - per_level] + within)
        self.parents = np.concatenate(parents)

    def _map(self, channels: int) -> LinearMap:
        return WaveletMap(self.grid, channels, len(self._details), *self._filters)

    def native(self) -> LinearMap:
        if self.channel_axis not in (None, -1, len(self.grid)):
            return super().native()
        return self._map(self.columns // self.input_shape[0])

    def analyse(self, signal: Array) -> Array:
        channels = signal.shape[-1]
        return self._map(channels).apply_adjoint(signal).reshape(-1, channels)

    def synthesise(self, coefficients: Array) -> Array:
        return self._map(coefficients.shape[1]).apply(coefficients).reshape(*self.grid, -1)


@attrs.frozen
class Wavelet:
    """An orthonormal wavelet basis in one or two dimensions, with periodic edges.

    Any size works: where a length is odd, the last sample joins the coarser level.
    Channels are transformed alike.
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
        if not isinstance(self.wavelet, str) or self.wavelet not in known:
            raise unknown("orthogonal wavelet", self.wavelet, known)

    def build(self, signal_shape: Shape) -> Operator:
        return _WaveletSynthesis(self.wavelet, self.levels, signal_shape, self.channel_axis)
