"""A lower bound on the noise of a blurred series that its kernel does not quite fit.

White noise is inferred from the frequencies that the kernel stops, which in a processed recording
are nearly empty. If y reaches a little further than the kernel, x then rings to make up the rest.
The sign is a band where y stands well above both its own floor and what the kernel lets through.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from priorkit.plugin import Array

_SEGMENT = 64
# The kernel is weak where its power is below this share of its peak: the usual water level.
_WEAK = 0.01
# In a band of this many frequencies, x would need this many times its power elsewhere.
_BAND, _EXCESS = 3, 30
# Below this share of the mean power, a floor may be leakage from the ends of the series.
_LEAKAGE = 1e-7


def _power(series: Array) -> Array:
    """Return Welch's spectrum, in which white noise has its variance at each frequency."""
    window = np.kaiser(_SEGMENT, 10)
    segments = sliding_window_view(series, _SEGMENT)[:: _SEGMENT // 8]
    return np.asarray((np.abs(fft.rfft(segments * window)) ** 2).mean(axis=0) / (window @ window))


def unexplained_power(y: Array, kernel: Array) -> float | None:
    """Return the mean excess of power where the kernel is weak, unless white noise explains it."""
    if len(y) < 4 * _SEGMENT:
        return None
    power, gain = _power(y), _power(np.pad(kernel, _SEGMENT))
    weak = gain < _WEAK * gain.max()
    if power.min() <= _LEAKAGE * power.mean() or power[weak].sum() > 0.1 * power.sum():
        return None
    signal = gain * power[~weak].sum() / gain[~weak].sum()
    # The range over which the estimates of one white level scatter.
    low, high = special.gammaincinv(2 * len(y) // _SEGMENT, [1e-3, 1 - 1e-3])
    if np.count_nonzero(weak & (power > power.min() * high / low + _EXCESS * signal)) < _BAND:
        return None
    return float(np.maximum(power - signal, 0)[weak].mean())
