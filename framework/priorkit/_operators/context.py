"""What a named operator may want to know of the data, beyond their shape."""

import re
from typing import Any, Protocol, Self

import attrs
import numpy as np

from priorkit._foundations.arrays import real_array
from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.types import Array, Shape


def usual_step(times: Array) -> float:
    gaps = np.diff(np.unique(times))
    return float(np.quantile(gaps, 0.5, method="lower")) if gaps.size else 1.0


def _in_steps(dates: Any) -> Array:
    """Count dates from the earliest, in their usual spacing. Months count alike, however long."""
    if np.isnat(dates).any():
        raise InputError("a date is missing among the times")
    months = dates.astype("M8[M]")
    is_monthly = any(len(set(dates - (months + np.timedelta64(end, "M")))) == 1 for end in (0, 1))
    counts = ((months if is_monthly else dates) - dates.min().astype("M8[M]")).astype(float)
    return np.asarray((counts - counts.min()) / usual_step(counts))


def as_times(given: Any) -> Array | None:
    """Return numbers as they are, and dates in steps."""
    if given is None:
        return None
    values = np.asarray(given)
    if values.dtype.kind in "UO" and values.ndim == 1:
        import pandas as pd

        try:
            values = np.asarray(pd.to_datetime(values, format="ISO8601", utc=True).tz_convert(None))
        except (ValueError, TypeError):
            raise InputError("times must be numbers, or dates written as 2024-01-31") from None
    times = _in_steps(values) if values.dtype.kind == "M" else real_array(values, "times")
    if times.ndim != 1:
        raise InputError(f"times must be one list, not of shape {times.shape}")
    return times


@attrs.frozen(eq=False)
class Context:
    #: Of the entries of y.
    labels: tuple[Any, ...] | None = None
    intercept: bool = False
    #: The shape of each set of data, if y was given as several.
    sets: tuple[Shape, ...] | None = None

    @property
    def has_numbers(self) -> bool:
        return self.labels is not None and not isinstance(self.labels[0], str)

    def times(self) -> Array | None:
        """Return the times that the labels stand for, if they do."""
        if self.labels is None:
            return None
        try:
            return as_times(self.labels)
        except InputError:
            if re.search(r"\d+[/.-]\d+", str(self.labels[0])):
                warn(
                    f"Labels such as {self.labels[0]!r} are not dates of the form 2024-01-31, so "
                    "the data are taken as evenly spaced. If they are not, give `times`."
                )
            return None


class UsesContext(Protocol):
    def in_context(self, context: Context, /) -> Self:
        """Return the operator with what its keys leave open filled in."""
