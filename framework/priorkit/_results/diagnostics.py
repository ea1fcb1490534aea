"""Bulk ESS and rank-normalised split R-hat (Vehtari et al. 2021), and quantiles.

They equal ArviZ's, which the tests check. They are computed here because ArviZ takes longer to
import, and longer to judge a run, than most runs take.
"""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from priorkit._foundations.types import Array
from priorkit_ext.engine.native import nonzeros_by_column, normal_scores

_ENTRIES_AT_ONCE = 100_000  # keeps the work arrays in cache
_FIRST_LAGS = 17  # enough for a chain that mixes well, and far cheaper than an FFT


def quantiles(rows: Array, probabilities: Sequence[float]) -> Array:
    """Return `np.quantile(rows, probabilities, axis=0)` of a 2-D array, by faster sorting."""
    count, width = rows.shape
    positions = np.asarray(probabilities) * (count - 1)
    below, share = positions.astype(int), positions % 1
    above = np.minimum(below + 1, count - 1)
    out = np.zeros((len(positions), width))
    # A column with fewer non-zeros than any tail holds has only zeros for quantiles.
    tail = min(below.min(), count - 1 - above.max())
    busy = np.flatnonzero(nonzeros_by_column(rows) > tail)
    step = max(1, _ENTRIES_AT_ONCE // count)
    for start in range(0, len(busy), step):
        chosen = busy[start : start + step]
        block = np.sort(rows[:, chosen].T, axis=1)
        out[:, chosen] = (block[:, below] + share * (block[:, above] - block[:, below])).T
    return out


@functools.lru_cache(maxsize=4)
def _scores_of_half_ranks(count: int) -> Array:
    return np.asarray(special.ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4)))


def _rhat(halves: Array) -> Array:
    length = halves.shape[2]
    within = halves.var(axis=2, ddof=1).mean(axis=1)
    between = halves.mean(axis=2).var(axis=1, ddof=1)
    return np.asarray(np.sqrt(between / within + (length - 1) / length))


def _first_covariances(centred: Array) -> Array:
    length = centred.shape[2]
    lags = range(min(_FIRST_LAGS, length))
    products = [np.vecdot(centred[..., lag:], centred[..., : length - lag]) for lag in lags]
    return np.asarray(np.mean(products, axis=2).T / length)


def _all_covariances(centred: Array) -> Array:
    length = centred.shape[2]
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(centred, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    return np.asarray(fft.irfft(power, padded)[:, :length] / length)


def _autocorrelation_time(
    covariance: Array, between: Array, length: int
) -> tuple[Array, NDArray[np.bool_]]:
    """Sum by Geyer's initial monotone sequence, and tell where it outlasts the given lags."""
    rows, lags = covariance.shape
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + between)
    correlation[:, 0] = 1
    last = max((lags - 3) // 2, 0)
    pairs = correlation[:, : 2 * last + 2].reshape(rows, -1, 2).sum(axis=2)
    stop = np.minimum(np.cumprod(pairs > 0, axis=1).sum(axis=1), last)
    monotone = np.minimum.accumulate(pairs, axis=1) * (np.arange(last + 1) < stop[:, None])
    final = correlation[np.arange(rows), 2 * stop]
    final = np.where((final > 0) | (pairs[np.arange(rows), stop] >= 0), final, 0)
    return 2 * monotone.sum(axis=1) - 1 + final, stop == last


def _ess(halves: Array) -> Array:
    _, chains, length = halves.shape
    means = halves.mean(axis=2, keepdims=True)
    centred, between = halves - means, means.var(axis=1, ddof=1)
    times, slow = _autocorrelation_time(_first_covariances(centred), between, length)
    if slow.any():
        covariance = _all_covariances(centred[slow])
        times[slow] = _autocorrelation_time(covariance, between[slow], length)[0]
    total = chains * length
    return np.asarray(total / np.maximum(times, 1 / np.log10(total)))


def ess_and_rhat(draws: Array) -> tuple[Array, Array]:
    """Return both for draws (chain, draw, quantity). A constant quantity gets NaN."""
    chains, length, width = draws.shape
    ess, rhat = np.full((2, width), np.nan)
    half = length // 2
    if half < 2:
        return ess, rhat
    step = max(1, _ENTRIES_AT_ONCE // (chains * length))
    for start in range(0, width, step):
        block = np.moveaxis(draws[:, :, start : start + step], 2, 0).astype(float)
        values = np.concatenate([block[..., :half], block[..., -half:]], axis=1)
        values = np.ascontiguousarray(values).reshape(len(block), -1)
        varying = np.flatnonzero(values.max(axis=1) > values.min(axis=1))
        if len(varying) == 0:
            continue
        values, shape = values[varying], (len(varying), 2 * chains, half)
        scores = normal_scores(values, _scores_of_half_ranks(values.shape[1]))
        bulk, tails = scores.reshape(2, *shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            ess[start + varying] = _ess(bulk)
            rhat[start + varying] = np.fmax(_rhat(bulk), _rhat(tails))
    return ess, rhat
