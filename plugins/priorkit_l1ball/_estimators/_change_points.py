"""Lists the changes of a series, each once, however far its position is spread."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit.plugin import Run, number
from priorkit_l1ball._estimators._sparse_draws import NonZeros, OfNonZeros, non_zeros

# The core of a change spans at most this many positions, or this share of the series.
_WIDEST_CORE, _WIDEST_SHARE = 10, 0.1
# Its tails reach this many times the width of the core beyond it.
_TAIL_WIDTHS = 3

Indices = NDArray[np.intp]


def _narrowest(places: Indices, count: int) -> tuple[int, int] | None:
    """Return the shortest stretch with `count` of these rising places; of equals, the fullest."""
    if len(places) < count:
        return None
    widths = places[count - 1 :] - places[: len(places) - count + 1]
    starts = np.unique(places[: len(widths)][widths == widths.min()])
    held = np.searchsorted(places, starts + widths.min(), "right") - np.searchsorted(places, starts)
    return int(starts[held.argmax()]), int(starts[held.argmax()] + widths.min())


def _one_from_each_draw(
    found: NonZeros, entries: Indices, first: int, last: int, widest: float
) -> Indices:
    """Return each draw's entry in or nearest to a core, up to the reach of its tails."""
    places = found.places[entries]
    distances = np.maximum(np.maximum(first - places, places - last), 0)
    near = distances <= min(_TAIL_WIDTHS * (last - first + 1), max(widest, 3 * _WIDEST_CORE))
    entries, distances = entries[near], distances[near]
    entries = entries[np.lexsort((-np.abs(found.values[entries]), distances))]
    return entries[np.unique(found.draws[entries], return_index=True)[1]]


@attrs.frozen
class ChangePoints(OfNonZeros):
    """The positions at which new segments begin, counted from 0, where x holds a series' changes.

    Each has the parts `.probability`, `.lower` and `.upper` (a 90% interval of its position) and
    `.size`. `result.table` shows them under the series' own labels.

    Changes are found narrowest first: the shortest stretch in which half the draws rise, or half
    fall, is the core of one. Every draw then gives it its nearest change of that sign.
    """

    probability: float = number(0.5, above=0, below=1, doc="The least that a listed change has.")

    def estimate(self, run: Run) -> dict[str, Any]:
        found, rows = non_zeros(run), []
        needed = int(min(self.probability, 0.5) * found.count) + 1
        widest = max(_WIDEST_CORE, _WIDEST_SHARE * run.model.size)
        rising = np.argsort(found.places, kind="stable")
        for sign in (1, -1):
            # The first entry is the level, or the slope, with which the series begins.
            left = rising[(sign * found.values[rising] > 0) & (found.places[rising] > 0)]
            while (core := _narrowest(found.places[left], needed)) and core[1] - core[0] <= widest:
                taken = _one_from_each_draw(found, left, *core, widest)
                left = left[~np.isin(left, taken)]
                if len(taken) > self.probability * found.count:
                    places = np.quantile(found.places[taken], [0.5, 0.05, 0.95], method="nearest")
                    rows.append([*places, len(taken) / found.count, found.values[taken].mean()])
        table = np.reshape(sorted(rows), (-1, 5))
        positions, lower, upper = table[:, :3].T.astype(np.int64)
        parts = {"probability": table[:, 3], "lower": lower, "upper": upper, "size": table[:, 4]}
        return {"": positions, **parts}
