"""What the ties in y say about its rounding, and when rounding cannot explain them."""

import numpy as np

from priorkit.plugin import Array

# A value is a spike if it is this many times more frequent than any other nearby.
_SPIKE, _NEARBY = 10, 3


def _tally(y: Array) -> tuple[Array, Array]:
    """Return the different values and their counts. Errors of arithmetic make no difference."""
    values = np.sort(y, axis=None)
    gaps, spread = np.diff(values), np.subtract(*np.quantile(values, [0.9, 0.1]))
    noise = np.minimum(1e-11 * np.maximum(np.abs(values[1:]), spread), 1e-6 * spread)
    firsts = np.flatnonzero(np.append(True, gaps > noise))
    return values[firsts], np.diff(firsts, append=values.size).astype(float)


def rounding_step(y: Array) -> float:
    """Return the step to which y seems to be rounded, or 0 if it has no ties."""
    values, counts = _tally(y)
    if not 1 < values.size < y.size:
        return 0.0
    gaps = np.diff(values)
    # Gaps are many steps long where the data are thin, so look also where the ties are.
    nearest = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))
    at_ties = np.repeat(nearest, counts.astype(int) - 1)
    return float(min(np.median(gaps), np.quantile(at_ties, 0.5, method="lower")))


def doubt(y: Array, resolution: float) -> str | None:
    """Say why these values, rounded to this step, may mislead a mixture of normals."""
    values, counts = _tally(y)
    largest = float(np.abs(y).max())
    if values.size == y.size:
        return None
    if resolution == 0:
        return (
            "y has ties but resolution is 0, so a component can shrink onto them without limit: "
            "leave resolution out, or give the step to which y was rounded."
        )
    if resolution < 16 * np.spacing(largest):
        return (
            f"Floating-point numbers near {largest:.3g} lie {np.spacing(largest):.3g} apart, too "
            f"far for a resolution of {resolution:.3g}: subtract the offset from y, at its source."
        )
    if values.size <= 3:
        return (
            f"y has only {values.size} different values, taken as rounded to {resolution:.3g}, so "
            "the prior decides the number of components and their widths: give `resolution` if "
            "the values are more precise than that."
        )
    padded = np.pad(counts, _NEARBY)
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEARBY + 1)
    spikes = counts >= _SPIKE * np.delete(around, _NEARBY, axis=1).max(axis=1)
    if not spikes.any():
        return None
    top = int((counts * spikes).argmax())
    return (
        f"{counts[top]:.0f} values of y equal {values[top]:.6g}, far more than rounding explains. "
        "They will take a component of almost no width, which distorts the widths and the number "
        "of the others: if they are a floor, a cap or a code for missing data, leave them out."
    )
