"""Vectors whose entries have names, and how they are matched to those of x."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.limits import check_fits


class Labelled(np.ndarray[Any, Any]):
    """The values of a pandas Series, as an array that remembers their labels."""

    #: None on whatever is computed from it, and once it has been pickled.
    labels: tuple[object, ...] | None = None


def labels_of(vector: Any) -> tuple[object, ...] | None:
    """Return the labels of a vector, unless they only count its entries."""
    if isinstance(vector, Labelled):
        return vector.labels
    vector = as_pandas(vector)
    if not (hasattr(vector, "iloc") and vector.ndim == 1):
        return None
    return None if np.array_equal(vector.index, range(len(vector))) else index_labels(vector.index)


def index_labels(index: Any) -> tuple[Any, ...]:
    """Return a pandas index as plain numbers or text."""
    if index.dtype.kind in "iuf" and not index.hasnans:
        return tuple(index.tolist())
    if index.dtype.kind == "M":  # as short as the dates allow
        return tuple(text if isinstance(text, str) else "NaT" for text in index.astype(str))
    return tuple(map(str, index))


def is_data_array(value: object) -> bool:
    return hasattr(value, "dims") and hasattr(type(value), "to_pandas")


def _from_polars(value: Any) -> Any:
    """Convert it without its own `to_pandas`, which needs pyarrow."""
    import pandas as pd

    if hasattr(value, "get_columns"):
        if all(dtype.is_float() for dtype in value.dtypes):
            return pd.DataFrame(value.to_numpy(), columns=value.columns, copy=False)
        return pd.DataFrame({column.name: _from_polars(column) for column in value.get_columns()})
    if type(value.dtype).__name__ == "Enum":  # its categories have an order
        return pd.Series(pd.Categorical(value.to_list(), value.dtype.categories.to_list()))
    return pd.Series(value.to_numpy())


def as_pandas(value: Any) -> Any:
    """Return xarray's or polars's vector or table as pandas's, and anything else as it is."""
    if type(value).__module__.startswith("polars.") and hasattr(value, "to_numpy"):
        return _from_polars(value)
    if is_data_array(value) and value.ndim in (1, 2) and value.indexes:
        check_fits(8 * value.size, f"a DataArray of shape {value.shape}", "give a part of it")
        return value.to_pandas()
    return value


def aligned(values: Any, y: Any) -> Any:
    """Put a Series in the order of y, though the labels of either may only count its rows."""
    if not (hasattr(values, "iloc") and hasattr(y, "iloc") and values.shape == y.shape[:1]):
        return values
    same = values.index.is_unique and y.index.is_unique and y.index.isin(values.index).all()
    return values.loc[y.index] if same else values


def in_order_of(names: Sequence[object] | None, vector: Any, what: str, of: str = "x") -> Any:
    """Return a labelled vector with its entries in the order of x's names; else `vector` itself."""
    labels = labels_of(vector)
    if labels is None or names is None or len(labels) != len(names):
        return vector
    own, wanted = list(map(str, labels)), list(map(str, names))
    places = {label: place for place, label in enumerate(own)}
    if own == wanted:
        return vector
    if len(places) == len(own) and places.keys() == set(wanted):
        return np.asarray(vector)[[places[name] for name in wanted]]
    if places.keys().isdisjoint(wanted):
        warn(f"No label of {what} names an entry of {of}, so its values are taken in their order.")
        return vector
    strays = [label for label in own if label not in wanted] or [max(own, key=own.count)]
    raise InputError(
        f"the labels of {what} do not match the names of {of}, as {strays[0]!r} shows: correct "
        "them, or give the values alone"
    )
