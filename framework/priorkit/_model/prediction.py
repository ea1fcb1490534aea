"""Predicts new data from a result alone, which may have been read from a file."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.arrays import real_array
from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.labelled import as_pandas, labels_of
from priorkit._foundations.parameters import with_fields
from priorkit._foundations.settings import is_number
from priorkit._foundations.types import Array
from priorkit._model.design import Design, named_columns, require_columns
from priorkit._model.future import Future, future_of, label_times
from priorkit._model.level import INTERCEPT
from priorkit._registry.components import build, label
from priorkit._registry.registry import registry
from priorkit._results.diagnostics import quantiles
from priorkit._results.parts import parts_of
from priorkit._results.record import Record
from priorkit.contracts import (
    Continues,
    ContinuesInTime,
    ContinuesNoise,
    Simulates,
    expect,
    has_link,
    offers,
)

_MOST_DRAWS, _MOST_ENTRIES = 2000, 10_000_000
_WHOLE = ("identity", "mask")
_FAR = 1e12  # steps


class _Draws:
    """Evenly spaced draws, at which every block is stored."""

    def __init__(self, result: Record) -> None:
        parts = parts_of(result) or {"": result}
        if not all("x" in part.draws for part in parts.values()):
            raise InputError("predict needs draws of x: use sample, with enough memory_mb")
        self._chains, self._length = result.stats["lp"].shape
        self._stride = result.settings["stored_every"] or 1
        stored = np.arange(0, self._length, self._stride)
        self._places = stored[:: -(-self._chains * len(stored) // _MOST_DRAWS)]
        self.count = self._chains * len(self._places)

    def of(self, array: Array) -> Array:
        places = self._places // (1 if array.shape[1] == self._length else self._stride)
        return array[:, places].reshape(self.count, *array.shape[2:])

    def components(
        self, kind: str, table: Mapping[str, Any], draws: Mapping[str, Array]
    ) -> list[Any]:
        """Return the prior or the likelihood at each draw of its parameters."""
        drawn = {key: self.of(draws[f"{kind}.{key}"]) for key in table if f"{kind}.{key}" in draws}
        first = build(kind, {**table, **{key: float(each[0]) for key, each in drawn.items()}})
        values = [{key: float(each[k]) for key, each in drawn.items()} for k in range(self.count)]
        return [with_fields(first, **each) for each in values]


def _is_table(rows: Any) -> bool:
    return hasattr(rows, "iloc") and rows.ndim == 2


def _rows_by_part(rows: Any, tabled: Mapping[str, Record], parts: int) -> dict[str, Any]:
    """Return the new rows of each part that has a matrix of its own."""
    if isinstance(rows, Mapping) and "" not in tabled:
        if rows.keys() != tabled.keys():
            raise InputError(f"rows by part must name those with a matrix: {', '.join(tabled)}")
        return {key: as_pandas(rows[key]) for key in tabled}
    rows = as_pandas(rows)
    if tabled and hasattr(rows, "iloc") and rows.ndim == 1:
        is_column = parts == 1 and next(iter(tabled.values())).shape == (1,)
        rows = rows.to_frame() if is_column else rows.to_frame().T
    unmatched = [key for key, part in tabled.items() if part.labels is None or not _is_table(rows)]
    if len(unmatched) > 1:
        warn(
            f"The parts {', '.join(unmatched)} all get the same rows. If their matrices differ, "
            "give a dict with the rows of each."
        )
    return dict.fromkeys(tabled, rows)


def _new_matrix(rows: Any, part: Record) -> Any:
    """Return the rows of a part's own matrix, matched by name if both have names."""
    size = int(np.prod(part.shape))
    if _is_table(rows) and "design" in part.settings:
        rows = Design(part.settings["design"]).matrix(rows)
    elif _is_table(rows) and part.labels is not None:
        require_columns(rows := named_columns(rows), list(part.labels))
        rows = rows[list(part.labels)]
    if hasattr(rows, "nnz"):
        matrix = rows.tocsr()
        real_array(np.append(matrix.data, 0), "the rows")
    else:
        matrix = real_array(rows, "the rows")
        matrix = matrix.reshape((-1, 1) if size == 1 else (1, -1)) if matrix.ndim < 2 else matrix
    if matrix.ndim != 2 or matrix.shape[1] != size:
        raise InputError(f"the rows have shape {matrix.shape}, but x has {size} entries")
    return matrix


@attrs.frozen(eq=False)
class _Ahead:
    """A part's fit at the asked times, without and with its new entries; and at the last datum."""

    mean: Array
    drawn: Array
    last: Array


def _continuable(part: Record) -> ContinuesInTime:
    table = {key: value for key, value in part.settings["operator"].items() if key != "times"}
    if table["name"] in ("stack", "product"):  # their matrices are not stored
        raise InputError(f"operator {table['name']!r} cannot be continued beyond the data")
    named = build("operator", "identity" if table["name"] in _WHOLE else table)
    if not offers(named, ContinuesInTime) or len(part.shape) > 1:
        raise InputError(f"{label('operator', named)} cannot be continued beyond the data")
    return named


def _futures(result: Record, named: list[Record], wanted: Any) -> list[Future]:
    """Return that of the series, and then that of each part, which may have its own times."""
    assert result.y is not None
    are_timed = [hasattr(_continuable(part), "times") for part in named]
    stored = [part.settings["operator"].get("times") for part in named]
    if result.data_labels is None and any(isinstance(each, dict) for each in stored):
        raise InputError("these times were too many to store: give them as the labels of y")
    own = [np.array(each) if isinstance(each, list) else None for each in stored]
    first = next((each for each in own if each is not None), None)
    times = [first, *(each if timed else first for each, timed in zip(own, are_timed, strict=True))]
    futures = [future_of(wanted, result.data_labels, each, result.y.size) for each in times]
    if np.ndim(wanted) and not all(np.allclose(each.past, futures[0].past) for each in futures):
        raise InputError("the parts count time differently, so give a number of steps")
    return futures


def _ahead(part: Record, draws: _Draws, future: Future, last: int, rng: Any) -> _Ahead:
    named = _continuable(part)
    later, x = future.asked, draws.of(part.draws["x"])
    operator = named.continued(future.past, later)
    means = drawn = x
    if operator.columns > x.shape[1]:
        later = future.grid()
        operator = named.continued(future.past, later)
        priors = draws.components("prior", part.settings["prior"], part.draws)
        rescaled = part.settings["basis"] is not None or part.settings["standardize"]
        if rescaled or not offers(priors[0], Continues):
            raise InputError(f"{label('prior', priors[0])} cannot be continued beyond the data")
        count = operator.columns - x.shape[1]
        new = np.array(
            [prior.continued(row, count, rng) for prior, row in zip(priors, x, strict=True)]
        )
        if part.settings.get("positive"):
            new[:, 0] = new[:, 1] = np.abs(new[:, 1])
        means, drawn = np.hstack([x, new[:, 0]]), np.hstack([x, new[:, 1]])
    order = np.argsort(later)
    places = len(future.past) + order[np.searchsorted(later, future.asked, sorter=order)]
    fits = operator.forward_many(means)
    others = fits if drawn is means else operator.forward_many(drawn)
    return _Ahead(fits[:, places], others[:, places], fits[:, last])


def _for_each_row(values: Any, name: str, index: Any, needed: bool) -> Array | None:
    if values is None:
        if needed:
            raise InputError(f"the model has {name} for each datum, so the new rows need it too")
        return None
    if hasattr(values, "iloc") and index.is_unique and values.index.is_unique:
        values = values.loc[index] if index.isin(values.index).all() else values
    array = real_array(values, name)
    if array.shape not in ((), (len(index),)):
        raise InputError(f"{name} has shape {array.shape}, but there are {len(index)} rows")
    return np.broadcast_to(array, len(index))


class _Prediction:
    def __init__(self, result: Record, rows: Any) -> None:
        import pandas as pd

        if result.y is None or result.fit is None or "batch_axis" in result.settings:
            raise InputError("predict needs a sampled model of one y, with a fit and stored draws")
        if "part" in result.settings:
            raise InputError("a part has no noise of its own: call predict on the whole result")
        if parts_of(result) and result.settings["operator"].get("name") not in _WHOLE:
            raise InputError("predict cannot continue the operator that acts on the sum of parts")
        self._result, self._draws, self._rng = result, _Draws(result), np.random.default_rng(0)
        parts = parts_of(result) or {"": result}
        named = [part for part in parts.values() if "name" in part.settings["operator"]]
        tabled = {
            key: part for key, part in parts.items() if "name" not in part.settings["operator"]
        }
        own_rows = _rows_by_part(rows, tabled, len(parts))
        self._tables = [
            (
                _new_matrix(own_rows[key], part),
                self._draws.of(part.draws["x"]).reshape(self._draws.count, -1),
            )
            for key, part in tabled.items()
        ]
        if len({matrix.shape[0] for matrix, _ in self._tables}) > 1:
            raise InputError("the parts must be given the same number of new rows")
        rows = next(iter(own_rows.values()), as_pandas(rows))
        count = self._tables[0][0].shape[0] if self._tables else len(rows) if _is_table(rows) else 0
        self.index = rows.index if _is_table(rows) else pd.RangeIndex(count)
        seen = ~np.isnan(result.y.ravel())
        seen[result.settings.get("outliers", {}).get("positions", [])] = False
        self._last = int(np.flatnonzero(seen)[-1])
        self._future: Future | None = None
        self._aheads: list[_Ahead] = []
        noise = registry().get("likelihood", result.settings["likelihood"]["name"]).component
        self._is_serial = offers(noise, ContinuesNoise)
        has_times = _is_table(rows) and labels_of(pd.Series(0, rows.index)) is not None
        if named or (self._is_serial and has_times and label_times(result.data_labels) is not None):
            wanted = rows.index if has_times else count or rows
            self._future, *own = _futures(result, named, wanted)
            self._aheads = [
                _ahead(part, self._draws, future, self._last, self._rng)
                for part, future in zip(named, own, strict=True)
            ]
            self.index = self._future.index

    def _level(self) -> Array:
        draws = self._result.draws
        return self._draws.of(draws[INTERCEPT]) if INTERCEPT in draws else np.zeros(1)

    def _serial_noise(self, likelihoods: list[Any]) -> tuple[Array, Array]:
        """Return the mean and a draw of correlated noise, given each draw's last residual."""
        result, future, last = self._result, self._future, self._last
        assert result.y is not None
        assert result.fit is not None
        if result.settings.get("weights") is not None:
            raise InputError("predict cannot continue correlated noise that has weights")
        times = np.arange(1.0, len(self.index) + 1) + (result.y.size - 1 - last)
        if future is not None:
            # The last residual says nothing of a new datum among or before the old ones.
            is_later = future.asked > future.past.max()
            times = np.where(is_later, (future.asked - future.past[last]) / future.step, _FAR)
        # The rows of a matrix are not stored, so its share of that fit is taken at its mean.
        varying = self._level() + sum(each.last for each in self._aheads)
        residuals = result.y.flat[last] - result.fit[0].flat[last] - (varying - varying.mean())
        rising, places = np.unique(times, return_inverse=True)
        pairs = zip(likelihoods, np.broadcast_to(residuals, len(likelihoods)), strict=True)
        gaps = np.diff(rising, prepend=0)
        noise = np.array([one.continued_noise(left, gaps, self._rng) for one, left in pairs])
        return noise[:, 0, places], noise[:, 1, places]

    def columns(self, level: float, offset: Any, weights: Any, keys: Mapping[str, Any]) -> Array:
        settings, index, draws = self._result.settings, self.index, self._draws
        offset = _for_each_row(offset, "offset", index, settings.get("offset") is not None)
        weights = _for_each_row(weights, "weights", index, False)
        if weights is not None and (settings.get("linked") or weights.min() <= 0):
            raise InputError("weights must be positive, and cannot change data under a link")
        table = dict(settings["likelihood"])
        by_datum = [key for key, value in table.items() if _is_array(value)]
        each = {key: _for_each_row(keys.get(key), key, index, True) for key in {*by_datum, *keys}}
        is_whole = self._is_serial or self._aheads or not self._tables
        step = len(index) if is_whole else _MOST_ENTRIES // draws.count
        blocks = []
        for rows in (slice(first, first + step) for first in range(0, len(index), step)):
            own = {key: values[rows] for key, values in each.items() if values is not None}
            likelihoods = draws.components("likelihood", table | own, self._result.draws)
            fits = self._level()[:, None] + (0 if offset is None else offset[rows])
            fits = fits + sum((matrix[rows] @ x.T).T for matrix, x in self._tables)
            means = fits + sum(ahead.mean for ahead in self._aheads)
            fits = fits + sum(ahead.drawn for ahead in self._aheads)
            if self._is_serial:
                expected, noise = self._serial_noise(likelihoods)
                means, data = means + expected, fits + noise
            elif offers(likelihoods[0], Simulates):
                pairs = zip(likelihoods, fits, strict=True)
                data = np.array([expect(one, Simulates).simulate(f, self._rng) for one, f in pairs])
            else:
                raise InputError(f"{label('likelihood', likelihoods[0])} has no `simulate`")
            data = data if weights is None else fits + (data - fits) / np.sqrt(weights[rows])
            if has_link(link := likelihoods[0]):
                means = np.array([link.inverse_link(fit) for fit in means])
            tails = np.round(np.array([1 - level, 1 + level]) / 2 * (draws.count - 1))
            bounds = quantiles(data, (tails / max(draws.count - 1, 1)).tolist())
            bounds = np.round(bounds) if np.all(data % 1 == 0) else bounds
            blocks.append(np.vstack([means.mean(axis=0), bounds]).T)
        return np.vstack(blocks)


def _is_array(setting: Any) -> bool:
    return isinstance(setting, list) or (isinstance(setting, dict) and "type" in setting)


def predict(
    result: Record, rows: Any, level: Any, offset: Any, weights: Any, keys: Mapping[str, Any]
) -> Any:
    import pandas as pd

    if result.y is not None and result.y.dtype.kind == "c":
        raise InputError("predict needs real data: multiply the new rows by draws['x']")
    level = result.level if level is None else level
    if not (is_number(level) and 0 < level < 1):
        raise InputError(f"level must be a number between 0 and 1, not {level!r}")
    prediction = _Prediction(result, rows)
    columns = prediction.columns(level, offset, weights, keys)
    return pd.DataFrame(columns, prediction.index, ["mean", "lower", "upper"])
