"""Some rows of the discrete cosine transform."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from priorkit._foundations.arrays import as_shape, real_array
from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import check_chain_fits
from priorkit._foundations.settings import integer
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator
from priorkit._operators.matrices import stored_if_small


class _Transform(Operator):
    orthonormal_rows = True

    def __init__(self, rows: NDArray[np.intp], signs: Array | float, shape: Shape) -> None:
        super().__init__(shape, rows.shape)
        self._rows, self._signs = rows, signs

    def forward(self, x: Array) -> Array:
        spectrum = fft.dctn(self._signs * x.reshape(self.input_shape), norm="ortho")
        return np.asarray(spectrum.ravel()[self._rows])

    def adjoint(self, r: Array) -> Array:
        spectrum = np.zeros(self.columns)
        spectrum[self._rows] = r.ravel()
        return np.asarray(self._signs * fft.idctn(spectrum.reshape(self.input_shape), norm="ortho"))


def _rows(given: Any) -> NDArray[np.intp] | None:
    if given is None:
        return None
    rows = real_array(given, "rows")
    if np.asarray(given).dtype == bool:
        return np.flatnonzero(rows)
    if rows.ndim != 1 or (rows % 1).any() or rows.min() < 0 or len(np.unique(rows)) < len(rows):
        raise InputError("rows must be a list of distinct indices from 0, or a boolean mask")
    return rows.astype(np.intp)


@attrs.frozen(eq=False)
class SubsampledDct:
    """Rows of the orthonormal DCT-II over all axes of x, applied by a fast transform.

    y is `scipy.fft.dctn(x, norm="ortho").ravel()[rows]` plus noise.
    """

    rows: NDArray[np.intp] | None = attrs.field(
        default=None,
        converter=_rows,
        metadata={"doc": "Indices into the flattened transform. By default drawn from `seed`."},
    )
    shape: Shape | None = attrs.field(
        default=None,
        converter=attrs.converters.optional(as_shape),
        metadata={"doc": "The shape of x, if the keyword `shape` does not give it."},
    )
    seed: int | None = integer(
        None,
        least=0,
        doc="Without rows, they are np.sort(default_rng(seed or 0).choice(n, len(y), False)).",
    )
    sign_seed: int | None = integer(
        None,
        least=0,
        doc="If given, x is first multiplied by default_rng(sign_seed).choice([-1, 1], shape), "
        "which spreads a smooth image over all rows.",
    )

    def __attrs_post_init__(self) -> None:
        if self.rows is not None and self.seed is not None:
            raise InputError("give only one of rows and seed")

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [
            {"operator": {"rows": [0, 3, 4]}, "shape": (3, 4)},
            {"operator": {"sign_seed": 1}, "shape": (9,), "y": [0.0] * 4},
        ]

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        if shape and self.shape and shape != self.shape:
            raise InputError(f"the operator is for x of shape {self.shape}, not {shape}")
        shape = shape or self.shape
        if shape is None:
            raise InputError("subsampled-dct needs the size of x: give `shape`")
        size, rows = math.prod(shape), self.rows
        check_chain_fits(shape)
        if rows is None:
            count = math.prod(data_shape or shape)
            if count > size:
                raise InputError(f"y has shape {data_shape}, more than x of shape {shape} has rows")
            rows = np.sort(np.random.default_rng(self.seed or 0).choice(size, count, False))
        if rows.size == 0 or rows.max() >= size:
            raise InputError(f"rows must be indices below {size}, for x of shape {shape}")
        signs: Array | float = 1.0
        if self.sign_seed is not None:
            signs = np.random.default_rng(self.sign_seed).choice([-1.0, 1.0], shape)
        return stored_if_small(_Transform(rows, signs, shape))
