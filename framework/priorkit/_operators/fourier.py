"""Some frequencies of the discrete Fourier transform."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from priorkit._foundations.errors import InputError
from priorkit._foundations.pairs import from_pairs, parts_last
from priorkit._foundations.settings import flag
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator
from priorkit._operators.mask import Mask, as_mask
from priorkit._operators.matrices import stored_if_small


class _Transform(Operator):
    is_complex = True

    def __init__(self, observed: NDArray[np.bool_], axes: int, centred: bool, rows: Shape) -> None:
        super().__init__(observed.shape, (*rows, 2))
        self._axes, self._centred = tuple(range(axes)), centred
        places = np.arange(observed.size).reshape(observed.shape)
        self._places = (fft.fftshift(places, self._axes) if centred else places)[observed]

    def forward(self, x: Array) -> Array:
        x = x.reshape(self.input_shape)
        x = fft.ifftshift(x, self._axes) if self._centred else x
        spectrum = fft.fftn(x, axes=self._axes, norm="ortho").ravel()
        return parts_last(spectrum[self._places]).reshape(self.output_shape)

    def adjoint(self, r: Array) -> Array:
        spectrum = np.zeros(self.input_shape, complex)
        spectrum.ravel()[self._places] = from_pairs(r.reshape(-1, 2))
        x = fft.ifftn(spectrum, axes=self._axes, norm="ortho", overwrite_x=True).real
        return np.ascontiguousarray(fft.fftshift(x, self._axes) if self._centred else x)

    def column_squares(self) -> Array:
        return np.full(self.columns, self.mean_column_square())

    def mean_column_square(self) -> float:
        return len(self._places) / self.columns

    @property
    def product_cost(self) -> float:
        return 10_000 + 50 * self.columns


@attrs.frozen(eq=False)
class Fourier:
    """The orthonormal Fourier transform of x at the frequencies of a mask, as in MRI and OFDM.

    y is complex: `numpy.fft.fftn(x, norm="ortho")[mask]` plus noise. It may instead be shaped like
    x, with anything where the mask is false.
    """

    mask: NDArray[np.bool_] | None = attrs.field(
        default=None,
        converter=attrs.converters.optional(as_mask),
        metadata={
            "doc": "Shaped like the leading axes of x, which are transformed. By default all."
        },
    )
    centred: bool = flag(
        False, doc="The middle of x and of the mask is the origin, as `fftshift` arranges it."
    )

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        mask = [[True, False, True], [True, True, False]]
        return [
            {"operator": {"mask": mask}, "shape": (2, 3, 2)},
            {"operator": {"centred": True}, "shape": (5,)},
        ]

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        mask = self.mask
        if mask is None:
            if (known := shape or data_shape) is None:
                raise InputError("nothing says how large x is: give `shape` or `mask`")
            mask = np.ones(known, bool)
        observed = Mask(mask).observed(data_shape, shape)
        rows: Shape = (int(observed.sum()),)
        if data_shape is not None and np.prod(data_shape) == rows[0]:
            rows = data_shape
        return stored_if_small(_Transform(observed, mask.ndim, self.centred, rows))
