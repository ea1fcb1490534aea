"""The times at which a series is to be forecast."""

from typing import Any

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.labelled import index_labels
from priorkit._foundations.settings import check_integer
from priorkit._foundations.types import Array
from priorkit._operators.context import as_times, usual_step

_MOST_STEPS = 100_000


@attrs.frozen(eq=False)
class Future:
    #: The times of the data, and those that are asked for, in the same units.
    past: Array
    asked: Array
    #: How the rows of the answer are labelled.
    index: Any

    @property
    def step(self) -> float:
        return usual_step(self.past)

    def grid(self) -> Array:
        """Return the asked times, with every usual step on the way to them."""
        if self.asked.min() <= self.past[-1] or np.any(np.diff(self.past) < 0):
            raise InputError("a forecast needs rising times, and new ones after the last datum")
        count = (self.asked.max() - self.past[-1]) / self.step
        if count > _MOST_STEPS:
            raise InputError(f"the last time is {count:.0f} steps ahead, over {_MOST_STEPS:,}")
        asked = np.unique(self.asked)
        steps = self.past[-1] + self.step * np.arange(1, count)
        after = np.searchsorted(asked, steps - self.step / 2)
        return np.union1d(asked, steps[asked[after] >= steps + self.step / 2])


def label_times(labels: tuple[Any, ...] | None) -> Array | None:
    try:
        return as_times(labels)
    except InputError:
        return None


def _next_labels(labels: tuple[Any, ...], count: int) -> Any:
    import pandas as pd

    if not isinstance(labels[0], str):
        later = labels[-1] + usual_step(np.array(labels)) * np.arange(1, count + 1)
        return pd.Index(later.astype(int) if isinstance(labels[0], int) else later)
    instants = pd.to_datetime(list(labels[-200:]), format="ISO8601", utc=True)
    dates = pd.DatetimeIndex(instants.tz_convert(pd.Timestamp(labels[-1]).tz), freq="infer")
    gap = pd.Series(dates).diff().quantile(0.5, interpolation="lower")
    months = round(gap / pd.Timedelta(days=30.44))
    step = dates.freq
    if step is None and months and abs(gap.days - 30.44 * months) < 3:
        step = f"{months}ME" if dates.is_month_end.all() else pd.DateOffset(months=months)
    return pd.date_range(dates[-1], periods=count + 1, freq=step or gap)[1:]


def future_of(wanted: Any, labels: tuple[Any, ...] | None, own: Array | None, size: int) -> Future:
    """`wanted` is a number of steps, or times. `own` holds the times that an operator was given."""
    import pandas as pd

    by_labels = label_times(labels)
    past = (
        own if own is not None else np.arange(size, dtype=float) if by_labels is None else by_labels
    )
    is_labelled = by_labels is not None and np.allclose(past, by_labels)
    if np.ndim(wanted) == 0 and not isinstance(wanted, str):
        count = check_integer("the number of steps ahead", wanted, most=_MOST_STEPS)
        if np.any(np.diff(past) < 0):
            raise InputError("steps ahead need rising times: sort the data, or give the new times")
        if labels is not None and is_labelled:  # their steps may be uneven, as business days are
            return future_of(_next_labels(labels, count), labels, own, size)
        asked = past[-1] + usual_step(past) * np.arange(1, count + 1)
        return Future(past, asked, pd.RangeIndex(size, size + count) if own is None else asked)
    index = wanted if isinstance(wanted, pd.Index) else pd.Index(np.atleast_1d(wanted))
    new = index_labels(index)
    has_dates = labels is not None and is_labelled and isinstance(labels[0], str)
    if not new or isinstance(new[0], str) != has_dates:
        kind = "dates" if has_dates else "numbers"
        raise InputError(f"the times of this series are {kind}: give those, or a number of steps")
    times = as_times((*labels, *new) if labels and has_dates else new)
    assert times is not None
    if has_dates:  # they are counted in their usual step, which the new ones may have changed
        times = past[0] + (times[size:] - times[0]) * np.ptp(past) / np.ptp(times[:size])
    return Future(past, times, index)
