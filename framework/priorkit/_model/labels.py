"""Names for the entries of x and y, from the user's pandas objects."""

from collections import Counter
from typing import Any

import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._operators.base import Operator

Labels = tuple[Any, ...] | None


def _index(table: Any) -> Any:
    """Return the row labels of a pandas object, unless they only count the rows."""
    index: Any = getattr(table, "index", None)
    if not hasattr(index, "equals") or np.array_equal(index, np.arange(len(table))):
        return None
    return index


def index_labels(index: Any) -> tuple[Any, ...]:
    """Return a pandas index as plain numbers or text."""
    if index.dtype.kind in "iuf" and not index.hasnans:
        return tuple(index.tolist())
    return tuple(index.astype(str) if index.dtype.kind == "M" else map(str, index))


def check_alignment(y: Any, given: Any) -> None:
    """Refuse a y whose rows are labelled otherwise than those of the operator, as it was given."""
    rows, table_rows = _index(y), _index(given)
    if rows is not None and table_rows is not None and not rows.equals(table_rows):
        raise InputError("y and the operator label their rows differently: align them first")
    both_tables = hasattr(y, "iloc") and hasattr(given, "iloc") and len(y) == len(given)
    if both_tables and not y.index.equals(given.index) and y.index.isin(given.index).all():
        raise InputError("y and the operator have their rows in different orders: align them first")


def find_labels(y: Any, given: Any, operator: Operator, named: bool) -> tuple[Labels, Labels]:
    """Return the labels of x and of y. `given` is what the user passed as the operator."""
    check_alignment(y, given)
    rows = _index(y)
    data_labels = index_labels(rows) if rows is not None and len(rows) == operator.rows else None
    if len(operator.input_shape) > 1:
        return None, data_labels
    if hasattr(given, "columns"):
        names = tuple(map(str, given.columns))
        for name, count in Counter(names).most_common(1):
            if count > 1:
                raise InputError(f"the operator has {count} columns named {name!r}")
        return names, data_labels
    # Under a named square operator, x runs along the same axis as y.
    return (data_labels if named and operator.rows == operator.columns else None), data_labels
