"""Convolution with a kernel, in one or two dimensions."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from priorkit._foundations.arrays import check_magnitude, real_array
from priorkit._foundations.errors import InputError
from priorkit._foundations.settings import choice, flag
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Filter, Operator
from priorkit._operators.identity import square_shapes
from priorkit._operators.matrices import SparseOperator

# Up to this many non-zeros a stored matrix is kept, since it gives bands and cheap columns.
_LARGEST_SERIES_MATRIX, _LARGEST_IMAGE_MATRIX = 20_000_000, 200_000


class _ByTransform(Operator):
    """Multiplies by the kernel's transform, on a grid padded so that nothing wraps unless asked."""

    def __init__(self, kernel: Array, circular: bool, shape: Shape) -> None:
        super().__init__(shape, shape)
        self.kernel, self.circular = kernel, circular
        self._axes = tuple(range(kernel.ndim))
        self._crop = tuple(slice(length) for length in shape[: kernel.ndim])
        self._grid = tuple(
            length if circular else fft.next_fast_len(length + taps // 2, real=True)
            for length, taps in zip(shape, kernel.shape, strict=False)
        )
        spectrum = self._spectrum(kernel)
        self.filter = Filter(kernel, spectrum if circular else None)
        self._gains = spectrum.reshape(spectrum.shape + (1,) * (len(shape) - kernel.ndim))

    def _spectrum(self, kernel: Array) -> NDArray[np.complex128]:
        wrapped = np.zeros(self._grid)
        places = [
            (np.arange(taps) - (taps - 1) // 2) % length
            for taps, length in zip(kernel.shape, self._grid, strict=True)
        ]
        np.add.at(wrapped, np.ix_(*places), kernel)
        return np.asarray(fft.rfftn(wrapped))

    def _filter(self, signal: Array, gains: NDArray[np.complex128]) -> Array:
        spectrum = fft.rfftn(signal.reshape(self.input_shape), self._grid, self._axes)
        spectrum *= gains
        return np.asarray(fft.irfftn(spectrum, self._grid, self._axes, overwrite_x=True))[
            self._crop
        ]

    def forward(self, x: Array) -> Array:
        return self._filter(x, self._gains)

    def adjoint(self, r: Array) -> Array:
        return self._filter(r, self._gains.conj())

    def absolute(self) -> Operator:
        return _ByTransform(np.abs(self.kernel), self.circular, self.input_shape)

    def column_squares(self) -> Array:
        squared = _ByTransform(self.kernel**2, self.circular, self.input_shape)
        return self.cached(
            "column squares",
            lambda: np.maximum(squared.adjoint(np.ones(self.input_shape)).ravel(), 0),
        )

    def mean_column_square(self) -> float:
        return float(self.column_squares().mean())


class _Stored(SparseOperator):
    def __init__(self, transform: _ByTransform) -> None:
        kernel, shape = transform.kernel, transform.input_shape
        places = np.arange(math.prod(shape)).reshape(shape)
        rows, columns, entries = [], [], []
        for tap in map(tuple, np.argwhere(kernel)):
            offsets = np.array(tap) - (np.array(kernel.shape) - 1) // 2
            inside = tuple(
                slice(None) if transform.circular else slice(max(offset, 0), min(offset, 0) or None)
                for offset in offsets
            )
            rows.append(places[inside].ravel())
            columns.append(np.roll(places, offsets, range(kernel.ndim))[inside].ravel())
            entries.append(np.full(rows[-1].size, kernel[tap]))
        matrix = sparse.coo_array(
            (np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))),
            shape=(places.size, places.size),
        )
        super().__init__(matrix, shape, shape)
        self.filter = transform.filter


def _kernel(given: Any) -> Array:
    kernel = real_array(given, "kernel")
    if kernel.ndim not in (1, 2):
        raise InputError(f"kernel must have one or two axes, not shape {kernel.shape}")
    if not kernel.any():
        raise InputError("kernel is all zeros")
    check_magnitude(float(np.abs(kernel).max()), "kernel")
    return kernel


@attrs.frozen(eq=False)
class Convolution:
    """y = kernel * x + noise, with y the size of x: blurring.

    Unless causal, it is centred as `scipy.signal.convolve(x, kernel, mode="same")` is. The
    kernel acts on the leading axes of x, and alike on each channel that follows them.
    """

    kernel: Array = attrs.field(converter=_kernel, metadata={"doc": "A 1-D or 2-D array."})
    boundary: str = choice(
        "zero", ["zero", "circular"], doc="Whether x is zero beyond its edges, or wraps around."
    )
    causal: bool = flag(
        False, doc="Whether kernel[0] is the response at lag 0, so that y never precedes x."
    )

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        return [
            {"operator": {"kernel": [1.0, -2.0, 0.5]}, "shape": (7,)},
            {"operator": {"kernel": [1.0, 0.6, 0.2], "causal": True}, "shape": (4,)},
            {
                "operator": {"kernel": [[1, 2], [-1, 0.5]], "boundary": "circular"},
                "shape": (4, 3, 2),
            },
        ]

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        shape, _ = square_shapes(data_shape, shape)
        taps = self.kernel.shape
        # Zeros in front, as a causal kernel has once it is centred, take no room.
        used = [
            max(length - places.min(), length // 2 + 1)
            for length, places in zip(taps, np.nonzero(self.kernel), strict=True)
        ]
        if len(shape) < len(taps) or any(a > b for a, b in zip(used, shape, strict=False)):
            raise InputError(f"the kernel has shape {taps}, which does not fit x of shape {shape}")
        kernel = np.pad(self.kernel, [((length - 1) * self.causal, 0) for length in taps])
        operator = _ByTransform(kernel, self.boundary == "circular", shape)
        largest = _LARGEST_SERIES_MATRIX if len(shape) == 1 else _LARGEST_IMAGE_MATRIX
        return _Stored(operator) if self.kernel.size * operator.columns <= largest else operator
