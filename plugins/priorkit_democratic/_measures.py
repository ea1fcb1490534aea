"""The two figures by which a code is judged."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorkit import InputError
from priorkit.plugin import Array, real_array

Axis = int | tuple[int, ...] | None


def _numbers(values: ArrayLike, name: str) -> Any:
    if not np.iscomplexobj(values):
        return np.atleast_1d(real_array(values, name))
    return np.atleast_1d(real_array(np.real(values), name) + 1j * real_array(np.imag(values), name))


def papr(x: ArrayLike, axis: Axis = -1) -> Array:
    """Return the peak-to-average power ratio max|x|^2 / mean|x|^2 along `axis`.

    It runs from 1, for equal magnitudes, to the number of entries. It is NaN for x = 0.
    """
    powers = np.abs(_numbers(x, "x")) ** 2
    with np.errstate(invalid="ignore"):
        ratio: Array = powers.max(axis=axis) / powers.mean(axis=axis)
    return ratio


def snr_db(y: ArrayLike, fit: ArrayLike, axis: Axis = -1) -> Array:
    """Return 10 log10(|y|^2 / |y - fit|^2) along `axis`. An exact fit, H x = y, gives inf."""
    y, fit = _numbers(y, "y"), _numbers(fit, "fit")
    try:
        y, fit = np.broadcast_arrays(y, fit)
    except ValueError:
        raise InputError(f"y has shape {y.shape} but fit has shape {fit.shape}") from None
    with np.errstate(divide="ignore", invalid="ignore"):
        signal, noise = (np.sum(np.abs(each) ** 2, axis=axis) for each in (y, y - fit))
        ratio: Array = 10 * np.log10(signal / noise)
    return ratio
