"""Names for the entries of x and y, from the user's pandas objects."""

from collections import Counter
from typing import Any

import numpy as np

from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.labelled import as_pandas, index_labels, is_data_array, labels_of
from priorkit._foundations.types import Array
from priorkit._operators.base import Operator
from priorkit._operators.context import Context

Labels = tuple[Any, ...] | None


def _index(table: Any) -> Any:
    """Return the row labels of a pandas object, unless they only count the rows."""
    index: Any = getattr(table, "index", None)
    if not hasattr(index, "equals") or np.array_equal(index, np.arange(len(table))):
        return None
    return index


def check_alignment(y: Any, given: Any) -> None:
    """Refuse a y whose rows are labelled otherwise than those of the operator, as it was given."""
    rows, table_rows = _index(y), _index(given)
    if rows is not None and table_rows is not None and not rows.equals(table_rows):
        raise InputError("y and the operator label their rows differently: align them first")
    both_tables = hasattr(y, "iloc") and hasattr(given, "iloc") and len(y) == len(given)
    if both_tables and not y.index.equals(given.index) and y.index.isin(given.index).all():
        raise InputError("y and the operator have their rows in different orders: align them first")
    # An index that only counts may be no label at all, or may show a slip, or a lag.
    if both_tables and not y.index.equals(given.index) and y.index.isin(given.index).any():
        warn(
            f"y and the operator have different row labels, from {y.index[0]} and from "
            f"{given.index[0]}, and are paired by position. If that is meant, give y as an array."
        )


def check_same_labels(y: Any) -> None:
    if isinstance(y, list | tuple) and len(set(filter(None, map(labels_of, y[:10_000])))) > 1:
        raise InputError("the series in y are labelled differently: join them with pandas.concat")


def _warn_of_categories(given: Any) -> None:
    """Categories that are coded as numbers get one slope, as if they were amounts."""
    is_table = hasattr(given, "iloc") and given.ndim == 2
    for name, dtype in given.dtypes.items() if is_table else ():
        if len(getattr(dtype, "categories", ())) > 2:
            warn(
                f"The column {name!r} is categorical, but is used as a number with one slope. Make "
                "indicators of it with pandas.get_dummies, or convert it to float if that is meant."
            )


def as_tables(y: Any, operator: Any, is_batch: bool) -> tuple[Any, Any]:
    """Return y and the operator with xarray's labels as those of pandas."""
    if is_data_array(operator) and operator.ndim == 2:
        if is_data_array(y) and operator.dims[1] in y.dims and operator.dims[0] not in y.dims:
            operator = operator.T
        unnamed, operator = operator.dims[1] not in operator.indexes, as_pandas(operator)
        if unnamed and hasattr(operator, "iloc"):
            operator = operator.rename(columns="x[{}]".format)
    return as_pandas(y) if is_batch or getattr(y, "ndim", 0) == 1 else y, as_pandas(operator)


def row_labels(y: Any, size: int) -> Labels:
    rows = _index(y)
    return index_labels(rows) if rows is not None and len(rows) == size else None


def column_labels(given: Any, operator: Operator, named: bool, data_labels: Labels) -> Labels:
    """Return the labels of x. `given` is what the user passed as the operator."""
    _warn_of_categories(given)
    if len(operator.input_shape) > 1:
        return None
    names = operator.column_names
    if hasattr(given, "columns") and not isinstance(given, Operator):
        names = tuple(map(str, given.columns))
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"the operator has {count} columns named {name!r}")
    # Under a named square operator x runs along the same axis as y, and under ramps nearly so.
    if names is None and named and data_labels and 0 <= operator.rows - operator.columns <= 1:
        return data_labels[: operator.columns]
    return names


def times_of(y: Any) -> Array:
    """Return the times of a series as its operators count them: by its labels, or from 0."""
    times = Context(row_labels(y, len(y))).times()
    return np.arange(len(y), dtype=float) if times is None else times
