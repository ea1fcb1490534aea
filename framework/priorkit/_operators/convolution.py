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
from priorkit_ext.engine.native import ConvolutionMap, LinearMap

# Up to this many non-zeros a stored matrix is kept, since it gives bands and cheap columns.
_LARGEST_SERIES_MATRIX, _LARGEST_IMAGE_MATRIX = 20_000_000, 200_000
# Up to this many multiplications a pixel, direct sums beat two Fourier transforms.
_MOST_TAPS = 250


def _separated(kernel: Array) -> tuple[Array, Array]:
    """Return the `down` and `across` with the fewest non-zeros for which down' across = kernel."""
    left, values, right = np.linalg.svd(kernel, full_matrices=False)
    kept = values > 1e-15 * max(kernel.shape) * values[0]
    used = kernel.any(axis=1)
    forms = (np.eye(len(kernel))[used], kernel[used]), ((left * values).T[kept], right[kept])
    return min(forms, key=lambda form: sum(map(np.count_nonzero, form)))


class _Blur(Operator):
    """Takes direct sums, or multiplies by the kernel's transform on a grid where nothing wraps."""

    def __init__(self, kernel: Array, boundary: str, shape: Shape) -> None:
        is_valid, circular = boundary == "valid", boundary == "circular"
        margins = [(taps - 1) * is_valid for taps in kernel.shape]
        seen = tuple(length - margin for length, margin in zip(shape, margins, strict=False))
        super().__init__(shape, seen + shape[kernel.ndim :])
        self.kernel, self.boundary = kernel, boundary
        if is_valid:
            edges = [(taps // 2, (taps - 1) // 2) for taps in kernel.shape]
            edges += [(0, 0)] * (len(shape) - kernel.ndim)
            self.in_view = np.pad(np.ones(self.output_shape, bool), edges)
        self._axes = tuple(range(kernel.ndim))
        #: The place of the first datum in the full convolution.
        self._corner = tuple((taps - 1) // (1 if is_valid else 2) for taps in kernel.shape)
        self._grid = tuple(
            length if circular else fft.next_fast_len(length + taps // 2 * (not is_valid), True)
            for length, taps in zip(shape, kernel.shape, strict=False)
        )
        spectrum = self._spectrum(kernel)
        self.filter = None if is_valid else Filter(kernel, spectrum if circular else None)
        self._gains = spectrum.reshape(spectrum.shape + (1,) * (len(shape) - kernel.ndim))
        self._terms = _separated(np.atleast_2d(kernel))
        self._taps = sum(map(np.count_nonzero, self._terms))

    def _spectrum(self, kernel: Array) -> NDArray[np.complex128]:
        wrapped = np.zeros(self._grid)
        places = [
            (np.arange(taps) - first) % length
            for taps, first, length in zip(kernel.shape, self._corner, self._grid, strict=True)
        ]
        np.add.at(wrapped, np.ix_(*places), kernel)
        return np.asarray(fft.rfftn(wrapped))

    def _filter(self, signal: Array, gains: NDArray[np.complex128], shape: Shape) -> Array:
        spectrum = fft.rfftn(signal, self._grid, self._axes)
        spectrum *= gains
        whole = fft.irfftn(spectrum, self._grid, self._axes, overwrite_x=True)
        return np.asarray(whole[tuple(map(slice, shape))])

    def forward(self, x: Array) -> Array:
        return self._filter(x.reshape(self.input_shape), self._gains, self.output_shape)

    def adjoint(self, r: Array) -> Array:
        return self._filter(r.reshape(self.output_shape), self._gains.conj(), self.input_shape)

    def by_sums(self, stored: LinearMap | None = None) -> LinearMap | None:
        if self._taps > _MOST_TAPS:
            return None
        axes = self.kernel.ndim
        shapes = [
            (*(1, *shape[:axes])[-2:], math.prod(shape[axes:]))
            for shape in (self.input_shape, self.output_shape)
        ]
        corner, circular = (0, *self._corner)[-2:], self.boundary == "circular"
        return ConvolutionMap(*self._terms, corner, shapes[0], shapes[1], circular, stored)

    def native(self) -> LinearMap:
        return self.by_sums() or super().native()

    @property
    def cheapest_product(self) -> float:
        return self.rows * (1 + self._taps / 4) if self._taps <= _MOST_TAPS else self.product_cost

    def absolute(self) -> Operator:
        return _Blur(np.abs(self.kernel), self.boundary, self.input_shape)

    def column_squares(self) -> Array:
        def find() -> Array:
            squared = _Blur(self.kernel**2, self.boundary, self.input_shape)
            return np.asarray(np.maximum(squared.adjoint(np.ones(self.output_shape)).ravel(), 0))

        return self.cached("column squares", find)

    def mean_column_square(self) -> float:
        return float(self.column_squares().mean())

    def as_matrix(self) -> Any:
        kernel, shape = self.kernel, self.input_shape
        places = np.arange(self.columns).reshape(shape)
        data = np.arange(self.rows).reshape(self.output_shape)
        rows, columns, entries = [], [], []
        for tap in map(tuple, np.argwhere(kernel)):
            offsets = np.array(tap) - self._corner
            inside = tuple(
                slice(length)
                if self.boundary != "zero"
                else slice(max(offset, 0), min(offset, 0) or None)
                for offset, length in zip(offsets, self.output_shape, strict=False)
            )
            rows.append(data[inside].ravel())
            columns.append(np.roll(places, offsets, self._axes)[inside].ravel())
            entries.append(np.full(rows[-1].size, kernel[tap]))
        indices = np.concatenate(rows), np.concatenate(columns)
        return sparse.coo_array((np.concatenate(entries), indices), (self.rows, self.columns))


class _Stored(SparseOperator):
    def __init__(self, blur: _Blur) -> None:
        super().__init__(blur.as_matrix(), blur.input_shape, blur.output_shape)
        self.filter, self.in_view, self._blur = blur.filter, blur.in_view, blur

    def native(self) -> LinearMap:
        stored = super().native()
        # Sweeps over a series use the columns, for which a call in between would cost.
        return (self._blur.by_sums(stored) if self._blur.kernel.ndim == 2 else None) or stored

    @property
    def cheapest_product(self) -> float:
        is_image = self._blur.kernel.ndim == 2
        return self._blur.cheapest_product if is_image else super().cheapest_product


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
    """y = kernel * x + noise: blurring.

    Unless causal, it is centred as `scipy.signal.convolve(x, kernel, mode="same")` is. The
    kernel acts on the leading axes of x, and alike on each channel that follows them.
    """

    kernel: Array = attrs.field(converter=_kernel, metadata={"doc": "A 1-D or 2-D array."})
    boundary: str = choice(
        "zero",
        ["zero", "circular", "valid"],
        doc="Whether x is zero beyond its edges, or wraps around. Under valid it goes on beyond "
        "those of y, as a photographed scene does, and is larger by the kernel's size less one.",
    )
    causal: bool = flag(
        False, doc="Whether kernel[0] is the response at lag 0, so that y never precedes x."
    )

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        return [
            {"operator": {"kernel": [1.0, -2.0, 0.5]}, "shape": (7,)},
            {"operator": {"kernel": [1.0, 0.6, 0.2], "causal": True}, "shape": (4,)},
            {"operator": {"kernel": [[1, 2, 3], [2, 4, 6]], "boundary": "valid"}, "shape": (3, 20)},
            {
                "operator": {"kernel": [[1, 2], [-1, 0.5]], "boundary": "circular"},
                "shape": (4, 3, 2),
            },
        ]

    def _beyond(self, data_shape: Shape | None, shape: Shape | None) -> Shape:
        """Return the shape of an x that reaches as far as the kernel does from every datum."""
        taps = self.kernel.shape
        if self.causal:
            raise InputError('causal has no effect with boundary = "valid": leave it out')
        if data_shape is None or len(data_shape) < len(taps):
            shape, _ = square_shapes(data_shape, shape)
            if any(a > b for a, b in zip(taps, shape, strict=False)):
                raise InputError(f"the kernel has shape {taps}, but x only {shape}")
            return shape
        wider = tuple(length + width - 1 for length, width in zip(data_shape, taps, strict=False))
        wider += data_shape[len(taps) :]
        if shape not in (None, wider):
            raise InputError(f"y of shape {data_shape} needs an x of shape {wider}, not {shape}")
        return wider

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        taps = self.kernel.shape
        if self.boundary == "valid":
            shape = self._beyond(data_shape, shape)
        else:
            shape, _ = square_shapes(data_shape, shape)
        # Zeros in front, as a causal kernel has once it is centred, take no room.
        used = [
            max(length - places.min(), length // 2 + 1)
            for length, places in zip(taps, np.nonzero(self.kernel), strict=True)
        ]
        if len(shape) < len(taps) or any(a > b for a, b in zip(used, shape, strict=False)):
            raise InputError(f"the kernel has shape {taps}, which does not fit x of shape {shape}")
        kernel = np.pad(self.kernel, [((length - 1) * self.causal, 0) for length in taps])
        operator = _Blur(kernel, self.boundary, shape)
        largest = _LARGEST_SERIES_MATRIX if len(shape) == 1 else _LARGEST_IMAGE_MATRIX
        return _Stored(operator) if self.kernel.size * operator.columns <= largest else operator
