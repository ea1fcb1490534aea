"""Doubts about the independence of the noise along a series."""

import math

import numpy as np

from priorkit.plugin import Array
from priorkit_standard._doubts._residuals import LEVEL, Residuals, Z, clipped, self_normalised

_FEWEST_CYCLES, _NEIGHBOURS = 3, 25
# A season large enough to matter shows in this many points, unless its period is longer still.
_LONGEST = 2**15
_LEAST_CORRELATION, _LEAST_SHARE = 0.15, 0.03


def _lag_one(values: Array) -> float:
    return float(values[1:] @ values[:-1] / (values @ values or 1))


def _period(values: Array) -> float | None:
    """Return the period of a peak in the periodogram that stands out (after Fisher 1929)."""
    values = values[:_LONGEST]
    power = np.abs(np.fft.rfft(values, 2 * values.size)[2 * _FEWEST_CYCLES :]) ** 2
    peak = int(power.argmax())
    # Correlation raises whole bands, so the peak must stand out from its own band too.
    near = np.abs(np.arange(power.size) - peak)
    band = power[(near > 3) & (near < 2 * _NEIGHBOURS)]
    usual = max(power.mean(), band.mean())
    if power[peak] > max(math.log(power.size / LEVEL) * usual, _LEAST_SHARE * power.sum() / 2):
        return 2 * values.size / (peak + 2 * _FEWEST_CYCLES)
    return None


def season(draw: Residuals) -> str | None:
    if (values := draw.series) is None:
        return None
    candidates = [values[1:] - _lag_one(values) * values[:-1]]
    if draw.increments is not None:
        candidates.append(clipped(draw.increments))
    for period in filter(None, map(_period, candidates)):
        return (
            f"The data have a seasonal pattern with a period of about {period:.3g}, which the "
            "model takes for noise or for changes in x. Add a part with the operator "
            '"seasonal" to `parts`.'
        )
    return None


def correlation(draw: Residuals) -> str | None:
    if (values := draw.series) is None:
        return None
    found, evidence = _lag_one(values), self_normalised(values[1:] * values[:-1])
    if abs(found) > _LEAST_CORRELATION and abs(evidence) > Z:
        return (
            f"Neighbouring residuals are correlated ({found:.2f}), so the model finds structure in "
            "the noise and its intervals are too narrow. Add what is missing, such as a trend, to "
            '`parts`, or set likelihood="ar1".'
        )
    return None
