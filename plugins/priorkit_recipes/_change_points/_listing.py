"""One list of changes, from those of the steps and of the bends."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from priorkit.plugin import Array

KEY = "change-points"
# Changes of one sign that are no further apart than this are a single, gradual one.
_GRADUAL = 3
# The model is rough for real series, so even odds are too weak a reason to list a change.
_SURE, _ALL_REAL = 0.95, 0.8
# A medium effect, in standard deviations: the least that the eye sees (Cohen 1988).
_VISIBLE = 0.5
_STRETCHES = 10


class _Change(NamedTuple):
    position: int
    probability: float
    lower: int
    upper: int
    size: float
    bend: bool


def _key(field: str) -> str:
    return KEY if field == "position" else f"{KEY}.{field}"


def _of_part(estimates: Mapping[str, Array], part: str) -> list[_Change]:
    columns = [estimates.get(f"{part}.{_key(name)}", ()) for name in _Change._fields[:-1]]
    changes: list[_Change] = []
    latest = 0
    for row in zip(*columns, strict=True):
        new = _Change._make([*row, part == "bends"])
        if changes and new.position - latest <= _GRADUAL and new.size * changes[-1].size > 0:
            old = changes.pop()
            new = old._replace(
                probability=max(old.probability, new.probability),
                lower=min(old.lower, new.lower),
                upper=max(old.upper, new.upper),
                size=old.size + new.size,
            )
        changes.append(new)
        latest = row[0]
    return changes


def _credible(changes: list[_Change]) -> list[_Change]:
    """Keep the sure ones, and as many others as are still likely to be all real."""
    changes = sorted(changes, key=lambda change: -change.probability)
    doubtful = [change for change in changes if change.probability < _SURE]
    jointly = np.cumprod([change.probability for change in doubtful])
    return changes[: len(changes) - len(doubtful) + np.count_nonzero(jointly >= _ALL_REAL)]


def wander(residuals: Array) -> float:
    """Return the sd of the noise's mean over a tenth of the series. White noise has little."""
    seen = residuals[~np.isnan(residuals)]
    width = max(seen.size // _STRETCHES, 1)
    sums = np.cumsum(np.append(0, seen - seen.mean()))
    return float(np.std(sums[width:] - sums[:-width]) / width)


def whole_list(estimates: Mapping[str, Array], with_bends: bool, drift: float) -> dict[str, Any]:
    """A jump and a bend whose intervals meet begin one segment, which the jump lists.

    A jump that is lost in the `drift` of the noise is only a large shock, however sure it is.
    """
    steps = [step for step in _of_part(estimates, "steps") if abs(step.size) > _VISIBLE * drift]
    bends = [
        bend
        for bend in _of_part(estimates, "bends")
        if not any(bend.lower <= step.position <= bend.upper for step in steps)
    ]
    changes = sorted(_credible(steps + bends))
    return {
        _key(name): np.array([row[k] for row in changes], float if kind is float else np.int64)
        for k, (name, kind) in enumerate(_Change.__annotations__.items())
        if with_bends or name != "bend"
    }
