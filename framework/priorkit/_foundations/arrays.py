"""Checks on the arrays that users hand over."""

import contextlib
import math
import os
from typing import Any

import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import check_fits
from priorkit._foundations.settings import check_integer
from priorkit._foundations.types import Array, Shape

#: Beyond these magnitudes, squares and their products leave the range of a float.
LARGEST, SMALLEST = 1e60, 1e-60


def real_array(values: Any, name: str, gaps: bool = False) -> Array:
    """Return a private, read-only float64 copy of finite, real, non-empty data.

    With `gaps`, missing entries are allowed, and become NaN.
    """
    values = _with_masks_kept(values)
    array = as_floats(values, name)
    if not np.isfinite(array).all():
        _refuse_non_finite(values, np.atleast_1d(array), name, gaps)
    array.flags.writeable = False
    return array


def as_floats(values: Any, name: str) -> Array:
    """Return a float64 copy of real, non-empty data, with NaN for None, NA and masked entries."""
    _refuse_huge(values, name)
    values = _with_masks_kept(values)
    array = _as_array(values, name)
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex, but must be real")
    if array.size == 0:
        raise InputError(f"{name} is empty: its shape is {array.shape}")
    if array.dtype.kind not in "biuf":
        array = _from_objects(values, array, name)
    with np.errstate(over="ignore", invalid="ignore"):
        floats = np.array(array, dtype=np.float64, order="C")
    if isinstance(values, np.ma.MaskedArray):
        floats[np.ma.getmaskarray(values)] = np.nan
    return floats


def _refuse_huge(values: Any, name: str) -> None:
    """Look at the size first: a range, a broadcast view or a mapped file takes no room as it is."""
    shape = (len(values),) if isinstance(values, range) else getattr(values, "shape", None)
    if isinstance(shape, tuple) and not hasattr(values, "nnz"):
        check_fits(8 * math.prod(shape), f"{name}, of shape {shape},", "give a part of it")


def _has_masks(values: Any) -> bool:
    if not isinstance(values, list | tuple):
        return isinstance(values, np.ma.MaskedArray)
    nested = any(issubclass(kind, list | tuple | np.ndarray) for kind in set(map(type, values)))
    return nested and any(map(_has_masks, values))


def _with_masks_kept(values: Any) -> Any:
    """Join a list of masked arrays into one. NumPy would take the values under the masks."""
    if not (isinstance(values, list | tuple) and _has_masks(values)):
        return values
    with contextlib.suppress(ValueError):  # a ragged list is refused later
        return np.ma.stack([_with_masks_kept(item) for item in values])
    return values


def _as_array(values: Any, name: str) -> Any:
    if hasattr(values, "toarray") and hasattr(values, "nnz"):
        raise InputError(f"{name} cannot be a sparse matrix: give its toarray()")
    if isinstance(values, str | os.PathLike):
        raise InputError(
            f"{name} must hold real numbers, not {values!r:.80}; files are read by read_spec"
        )
    try:
        return np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        if "inhomogeneous" in str(error):
            raise InputError(f"{name} is ragged: its rows differ in length") from None
        raise InputError(f"{name} cannot be made an array: {error}") from None


def _from_objects(values: Any, array: Any, name: str) -> Array:
    if array.dtype.names:
        raise InputError(f"{name} has the fields {', '.join(array.dtype.names)}: choose among them")
    if array.dtype.kind in "US":  # one string in a list makes strings of its numbers too
        array = np.asarray(values, dtype=object)
    numbers = np.empty(array.shape)
    for index, value in np.ndenumerate(array):
        number = _as_float(value)
        if number is None or (value is None and not index):
            where = f" at {place_in(values, index)}" if index else ""
            hint = ". Make a column of labels the index" if hasattr(values, "columns") else ""
            shown = str(value) if isinstance(value, str) else value
            raise InputError(f"{name} must hold real numbers, but has {shown!r:.80}{where}{hint}")
        numbers[index] = number
    return numbers


def _as_float(value: Any) -> float | None:
    if value is None or type(value).__name__ == "NAType":  # pandas's, which need not be imported
        return math.nan
    if isinstance(value, str | bytes | complex | np.datetime64 | np.timedelta64 | np.ndarray):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return None


def _refuse_non_finite(values: Any, array: Array, name: str, gaps: bool) -> None:
    if gaps and np.isnan(array).all():
        raise InputError(f"every value of {name} is missing")
    bad = np.argwhere(np.isinf(array) if gaps else ~np.isfinite(array))
    if len(bad) == 0:
        return
    index, kind, advice = tuple(bad[0]), "an infinite value", ""
    more = f", and {len(bad) - 1} more such values" if len(bad) > 1 else ""
    if np.isnan(array[index]):
        kind = "a masked entry" if np.ma.is_masked(values) else "NaN"
        advice = '; to leave such entries out, set missing="unobserved"' if name == "y" else ""
    raise InputError(f"{name} has {kind} at {place_in(values, index)}{more}{advice}")


def place_in(values: Any, index: tuple[int, ...]) -> str:
    if hasattr(values, "iloc"):
        label = values.index[index[0]]
        row = f"{label!r}" if isinstance(label, str) else f"{label}"
        return (
            f"index {row}" if len(index) == 1 else f"row {row}, column {values.columns[index[1]]!r}"
        )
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
