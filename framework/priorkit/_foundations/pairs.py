"""Complex arrays as real ones, whose last axis holds the real and the imaginary part."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.arrays import as_floats, real_array
from priorkit._foundations.types import Array


def is_complex(values: Any) -> bool:
    """Tell it of an array, a table, a list of numbers, a sparse matrix or a LinearOperator."""
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        return not kinds <= {int, float} and any(map(is_complex, values))
    is_table = hasattr(values, "iloc") and values.ndim == 2
    dtypes = values.dtypes if is_table else [getattr(values, "dtype", None)]
    return isinstance(values, complex) or any(getattr(each, "kind", "") == "c" for each in dtypes)


def as_pairs(values: Any, name: str, gaps: bool = False) -> Array:
    """Return a checked copy. With `gaps`, both parts of a missing entry are NaN."""
    if not is_complex(values):
        real = as_floats(values, name)
        imaginary = np.zeros(real.shape)
    else:
        try:
            numbers: Any = np.ma.filled(np.ma.asarray(values, complex), np.nan)
        except (ValueError, TypeError):
            numbers = as_floats(values, name)  # which says what is wrong
        real, imaginary = as_floats(numbers.real, name), numbers.imag
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(real) + np.abs(imaginary)
    if not gaps:
        real_array(sizes, name)
    return np.where(np.isnan(sizes)[..., None], np.nan, np.stack([real, imaginary], axis=-1))


def from_pairs(pairs: Array) -> NDArray[Any]:
    return np.ascontiguousarray(pairs, float).view(complex)[..., 0]


def parts_last(values: NDArray[Any]) -> Array:
    """Undo `from_pairs`."""
    return np.ascontiguousarray(np.asarray(values, complex)[..., None]).view(float)
