"""The level of white noise in an image, from the finest detail of its flattest windows.

In each window, cosines are made orthonormal on the observed pixels, from the coarsest up. Under
white noise their coefficients are independent. So the coarser ones can choose the flat windows, and
the finest then measure the noise without bias (after Ponomarenko and others 2007).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from priorkit.plugin import Array

_SIDE, _MOST_WINDOWS, _MOST_GAPPED = 6, 20_000, 4000
# A plane is no texture. Of the other coefficients, the finest third measures the noise.
_PLANE, _FINE = 3, 1 / 3
_FEWEST_PIXELS, _FEWEST_WINDOWS, _FLATTEST = 9, 50, 0.03


def _cosines() -> Array:
    """Return those of a window as columns, the coarsest first."""
    waves = fft.dct(np.eye(_SIDE), norm="ortho")
    order = (
        np.add.outer(np.arange(_SIDE) ** 2, np.arange(_SIDE) ** 2).ravel().argsort(kind="stable")
    )
    return np.asarray(np.kron(waves, waves)[:, order])


def _windows(image: Array) -> Array:
    """Return some windows as rows, but none in which the image is clipped."""
    planes = image.reshape(*image.shape[:2], -1)
    extreme = ((planes == np.nanmin(planes)) | (planes == np.nanmax(planes))).any(axis=2)
    if not np.isnan(planes).any():  # differences between channels hold less texture
        planes = fft.dct(planes, norm="ortho", axis=2)
    views = sliding_window_view(planes, (_SIDE, _SIDE), axis=(0, 1))
    most = _MOST_GAPPED if np.isnan(planes).any() else _MOST_WINDOWS
    count = int(np.prod(views.shape[:3]))
    chosen = np.random.default_rng(0).choice(count, min(count, most), replace=False)
    down, across, channel = np.unravel_index(chosen, views.shape[:3])
    rows = views[down, across, channel].reshape(len(chosen), -1)
    clipped = sliding_window_view(extreme, (_SIDE, _SIDE))[down, across].sum(axis=(1, 2)) > 1
    return np.asarray(rows[~clipped & (np.isfinite(rows).sum(axis=1) >= _FEWEST_PIXELS)])


def noise_variance(image: Array) -> float | None:
    """Estimate it from an image that has NaN in its gaps, unless that is too small or noiseless."""
    if min(image.shape[:2]) < _SIDE or len(rows := _windows(image)) < _FEWEST_WINDOWS:
        return None
    seen = np.isfinite(rows)
    if seen.all():
        squares = (rows @ _cosines()) ** 2
    else:
        # The observed pixels go first, so that the leading columns of Q span them.
        order = np.argsort(~seen, axis=1, kind="stable")
        values = np.take_along_axis(np.nan_to_num(rows), order, axis=1)
        bases = np.linalg.qr(_cosines()[order] * np.sort(seen, axis=1)[:, ::-1, None])[0]
        squares = np.einsum("wp,wpk->wk", values, bases) ** 2
    counts, places = seen.sum(axis=1, keepdims=True), np.arange(_SIDE**2)
    fine = (places >= np.ceil((1 - _FINE) * counts)) & (places < counts)
    coarse = (places >= _PLANE) & (places < counts) & ~fine
    freedom = coarse.sum(axis=1)
    # The variance under which each window's coarse coefficients would be at their median.
    texture = np.sum(squares * coarse, axis=1) / (2 * special.gammaincinv(freedom / 2, 0.5))
    order = texture.argsort()
    means = np.cumsum(np.sum(squares * fine, axis=1)[order]) / np.cumsum(fine.sum(axis=1)[order])
    fewest = max(_FEWEST_WINDOWS, int(_FLATTEST * len(rows)))
    flat = max(fewest, int(np.count_nonzero(texture[order] <= means)))
    variance = float(means[flat - 1])
    return variance if variance > 1e-12 * np.nanvar(image) else None
