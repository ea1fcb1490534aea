"""The summary table."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorkit._foundations.types import Array
from priorkit._results.complex_parts import with_real_x
from priorkit._results.diagnostics import ess_and_rhat, quantiles
from priorkit._results.parts import parts_of, shared_by
from priorkit._results.record import NONZERO_COLUMN, Record, coordinate_name


def _describe(draws: Array, level: float, known: dict[str, Array]) -> dict[str, Array]:
    """Return the columns for draws (chain, draw, quantity), preferring those that are known."""
    rows = draws.reshape(-1, draws.shape[2])
    lower, upper = quantiles(rows, [(1 - level) / 2, (1 + level) / 2])
    ess, rhat = ess_and_rhat(draws)
    sd = rows.std(axis=0, ddof=min(1, len(rows) - 1))
    columns = {"mean": rows.mean(axis=0), "sd": sd, "lower": lower, "upper": upper}
    return {**columns, "ess": ess, "r_hat": rhat, **known}


def _estimated_columns(result: Record) -> dict[str, Array]:
    columns = dict(result.columns)
    if not result.stats:
        estimates = result.estimates.items()
        columns |= {key: value for key, value in estimates if value.shape == result.shape}
    return {name: column.ravel() for name, column in columns.items()}


def weightiest(result: Record, count: int) -> NDArray[np.intp]:
    """Return, in order, the entries of x that are likeliest to be non-zero, or else largest."""
    columns = _estimated_columns(result)
    weights = columns.get(NONZERO_COLUMN, columns.get("mean", next(iter(columns.values()), None)))
    if weights is None:
        return np.arange(min(count, math.prod(result.shape)))
    return np.sort(np.argsort(-np.abs(weights), kind="stable")[:count])


def signal_count(result: Record) -> int:
    """Return the number of signals in a batch, or 0 if the result is of one problem."""
    axis = result.settings.get("batch_axis")
    return 0 if axis is None or result.y is None else int(result.y.shape[axis])


def _scalars(result: Record, signals: slice) -> dict[str, Array]:
    count = signal_count(result)
    if not count:
        return {name: array for name, array in result.draws.items() if array.ndim == 2}
    return {
        f"{name}[{signal}]": array[:, :, signal]
        for name, array in result.draws.items()
        if array.shape[2:] == (count,)
        for signal in range(count)[signals]
    }


def summarise(
    result: Record, entries: NDArray[np.intp] | slice = slice(None), signals: slice = slice(None)
) -> pd.DataFrame:
    """Return a row for these entries of the flattened x, and for the scalars of these signals."""
    if parts_of(result):
        return of_parts(result, lambda part: summarise(part, signals=signals), signals)
    result = with_real_x(result)
    indices = np.arange(math.prod(result.shape))[entries]
    names = [coordinate_name(index, result.shape, result.labels) for index in indices]
    known = {name: column[entries] for name, column in _estimated_columns(result).items()}
    if "x" in result.draws:
        x = result.draws["x"]
        known = _describe(x.reshape(*x.shape[:2], -1)[:, :, entries], result.level, known)
    table = pd.DataFrame(known, index=names)
    return _with_scalars([table], result, signals)


def _with_scalars(tables: list[pd.DataFrame], result: Record, signals: slice) -> pd.DataFrame:
    if scalars := _scalars(result, signals):
        described = _describe(np.stack(list(scalars.values()), axis=2), result.level, {})
        tables = [*tables, pd.DataFrame(described, index=list(scalars))]
    return pd.concat(tables) if len(tables) > 1 else tables[0]


def of_parts(
    result: Record, table_of: Callable[[Record], pd.DataFrame], signals: slice
) -> pd.DataFrame:
    """Return the rows of each part under its name, and then those that the parts share."""
    tables = [
        table_of(part).add_prefix(f"{name}.", axis=0) for name, part in parts_of(result).items()
    ]
    return _with_scalars(tables, shared_by(result), signals)
