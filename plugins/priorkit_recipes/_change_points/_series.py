"""What a first look at a series shows: its spread, rounding, counts and a season."""

import math

import numpy as np
from scipy import fft

from priorkit.plugin import Array

# Below this count, the law of counts differs enough from a normal to matter.
_SMALL_COUNT = 10
# A season shows at least so many cycles, and noise passes for one this seldom.
_FEWEST_CYCLES, _FALSE_SEASONS = 4, 1e-3
_LONGEST_LOOK, _LONGEST_FIT = 2**17, 2**13


def spread(values: Array) -> float:
    """Return a standard deviation that a tenth of the values cannot inflate, nor ties hide."""
    return float(np.quantile(np.abs(values), 0.8)) / 1.2816 if values.size else 0.0


def spread_about_line(values: Array, times: Array) -> float:
    centred = times - times.mean()
    left = values - centred * (centred @ values) / (centred @ centred)
    return float(max(np.std(left), 1e-5 * np.std(values), 1e-12 * np.abs(values).max()))


def rounding_error(values: Array) -> float:
    """Return the sd of the error of rounding if ties show that, or else a tiny one."""
    levels, moves = np.unique(values), np.abs(np.diff(values))
    gaps = np.diff(levels)[np.diff(levels) > 1e-9 * np.ptp(levels)]
    unit = gaps.min() if gaps.size and np.mean(moves == 0) > 0.1 else 0
    # A value or two may differ by a clean step, which is no unit of rounding.
    unit /= 1 if np.count_nonzero(np.isclose(moves, unit, rtol=0.01)) > 2 else 10
    return float(max(unit / math.sqrt(12), 1e-6 * np.std(values)))


def are_counts(values: Array) -> bool:
    """Tell small counts from rounded measures, whose noise is less than that of a Poisson."""
    if values.min() < 0 or np.any(values % 1) or np.quantile(values, 0.25) >= _SMALL_COUNT:
        return False
    steps, sums = np.diff(values), values[1:] + values[:-1]
    dispersion = np.mean(steps[sums > 0] ** 2 / sums[sums > 0]) if sums.any() else 0
    return bool(values.max() == 1 or dispersion > 0.7)


def _harmonics(times: Array, period: float, count: int) -> Array:
    angles = np.outer(2 * np.pi * times / period, np.arange(1, count + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def without_season(values: Array, times: Array, period: float, step: float) -> Array:
    """Take a rough season away, fitted to the differences so that steps and trends barely count."""
    waves = _harmonics(times, period, max(1, min(int(period / step / 2), 26)))
    rises, changes = np.diff(values), np.diff(waves, axis=0)
    weights = np.ones(rises.size)
    for _ in range(3):
        gram = (changes.T * weights) @ changes
        amounts = np.linalg.lstsq(gram, (weights * rises) @ changes, rcond=1e-9)[0]
        left = rises - changes @ amounts
        weights = 1 / np.maximum(np.abs(left) / (2 * spread(left) or 1), 1) ** 2
    return np.asarray(values - waves @ amounts)


def _strongest_period(values: Array) -> float | None:
    """Return the longest period, in steps, whose peak stands out from the periodogram around it."""
    rises = np.diff(values)
    rises = rises - np.median(rises)
    rises = np.clip(rises, *np.quantile(rises, [0.01, 0.99]))  # steps would raise the whole band
    count = rises.size
    power = (
        np.abs(fft.rfft((rises - rises.mean()) * np.hanning(count + 2)[1:-1] ** 0.25, 4 * count))
        ** 2
    )
    plain = power[::4]
    if plain.size < 2 * _FEWEST_CYCLES + 4:
        return None
    side = min(12, (plain.size - 3) // 2)
    # Differences have a spectrum that rises or stays, so the band on either side bounds it.
    padded = np.concatenate([plain[side + 1 : 0 : -1], plain, plain[-2 : -side - 3 : -1]])
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * side + 3)
    bands = np.median(np.delete(windows, [side, side + 1, side + 2], axis=1), axis=1) / math.log(2)
    nearest = np.minimum((np.arange(power.size) + 2) // 4, bands.size - 1)
    ratios = power / np.maximum(bands[nearest], 1e-12 * power.max() + 1e-300)
    freedom = 0.8 * side  # of the median of a band, in exponential variates
    needed = freedom * ((2 * count / _FALSE_SEASONS) ** (1 / freedom) - 1)
    peaks = 1 + np.flatnonzero((power[1:] > power[:-1]) & (power[1:] >= np.append(power[2:], 0)))
    peaks = peaks[(ratios[peaks] > needed) & (peaks >= 4 * _FEWEST_CYCLES)]
    return float(4 * count / peaks[0]) if peaks.size else None


def plain_period(values: Array) -> float | None:
    """Return the period of a season that stands out, in steps, for evenly spaced values."""
    values = values[:_LONGEST_LOOK]
    if values.size < 4 * _FEWEST_CYCLES or (period := _strongest_period(values)) is None:
        return None
    times, cycles = np.arange(values.size, dtype=float), values.size / period

    def misfit(candidate: float) -> float:
        """Return the BIC of a season, fitted to the differences."""
        most = max(1, min(int(candidate / 2), 26))
        changes = np.diff(_harmonics(times, candidate, most), axis=0)
        design = np.column_stack([np.ones(len(changes)), changes])[:_LONGEST_FIT]
        rises = np.diff(values)[: len(design)]
        left = rises - design @ np.linalg.lstsq(design, rises, rcond=1e-9)[0]
        count = len(rises)
        return float(count * math.log(left @ left + 1e-300) + design.shape[1] * math.log(count))

    # The peak may be that of a harmonic, and a period is mostly a whole number of steps.
    candidates = [
        max(2.0, float(round(each))) if abs(each - round(each)) < 0.25 * each / cycles else each
        for each in period * np.arange(1, 5)
        if each == period or each * _FEWEST_CYCLES <= values.size
    ]
    return float(min(candidates, key=misfit))
