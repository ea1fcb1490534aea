"""Checks on the arrays that users hand over."""

from typing import Any

import numpy as np

from priorkit._errors import InputError
from priorkit._fields import check_integer
from priorkit._types import Array, Shape

#: Beyond these magnitudes, squares and their products leave the range of a float.
LARGEST, SMALLEST = 1e60, 1e-60


def real_array(values: Any, name: str) -> Array:
    """Return a private, read-only float64 copy of finite, real, non-empty data."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them in or leave them out")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is ragged: its rows differ in length") from None
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex; give its real and imaginary parts, or its modulus")
    if array.size == 0:
        raise InputError(f"{name} is empty: its shape is {array.shape}")
    if array.dtype.kind not in "biuf":
        _refuse_non_numbers(values, array, name)
    array = np.array(array, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
        value = np.atleast_1d(array)[tuple(bad[0])]
        more = f", and {len(bad) - 1} more such values" if len(bad) > 1 else ""
        kind = "NaN" if np.isnan(value) else "an infinite value"
        raise InputError(f"{name} has {kind} at {_place(values, tuple(bad[0]))}{more}")
    array.flags.writeable = False
    return array


def _refuse_non_numbers(values: Any, array: Any, name: str) -> None:
    for index, value in np.ndenumerate(array):
        if isinstance(value, str | bytes | complex | np.datetime64 | np.timedelta64) or not hasattr(
            value, "__float__"
        ):
            where = f" at {_place(values, index)}" if index else ""
            shown = str(value) if isinstance(value, str) else value
            raise InputError(f"{name} must hold real numbers, but has {shown!r:.80}{where}")


def _place(values: Any, index: tuple[int, ...]) -> str:
    if hasattr(values, "columns"):
        return f"row {values.index[index[0]]}, column {values.columns[index[1]]!r}"
    if len(index) == 2:
        return f"row {index[0]}, column {index[1]}"
    return f"index {index[0] if len(index) == 1 else tuple(map(int, index))}"


def check_magnitude(size: float, name: str) -> None:
    """Refuse data whose largest magnitude is too extreme to compute with."""
    if size > LARGEST or 0 < size < SMALLEST:
        raise InputError(
            f"{name} is of size {size:.3g}, outside {SMALLEST:g} to {LARGEST:g}: change its units"
        )


def as_shape(shape: Any, name: str = "shape") -> Shape:
    """Return a length or a list of lengths as a tuple."""
    lengths = shape if isinstance(shape, list | tuple) and len(shape) else [shape]
    return tuple(check_integer(name, length) for length in lengths)
