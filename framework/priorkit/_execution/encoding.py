"""The arguments of a run as JSON and plain arrays, and back. Nothing is pickled."""

import datetime
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from priorkit._foundations.labelled import Labelled, as_pandas, index_labels
from priorkit._foundations.pairs import is_complex
from priorkit._foundations.parameters import AUTO
from priorkit._registry.components import as_plain, spec_fields
from priorkit._registry.registry import registry


@attrs.frozen
class Unstored:
    """Stands for an object that is code, and so must be given again."""

    description: Any


def encode(value: Any, arrays: dict[str, Any]) -> Any:
    """Return `value` as JSON data, in which "$" marks what is more; its arrays go to `arrays`."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, complex | np.complexfloating):
        return encode(np.array(value), arrays)
    if isinstance(value, datetime.date | np.datetime64):
        return str(value)
    if isinstance(value, np.generic):
        return value.item()
    if sparse.issparse(value):
        matrix = sparse.coo_array(value)
        parts = [matrix.data, matrix.row, matrix.col, matrix.shape]
        return {"$": "sparse", "parts": encode(parts, arrays)}
    if isinstance(value, Mapping):
        return {str(key): encode(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [encode(item, arrays) for item in value]
    if isinstance(value, Labelled) and value.labels:
        return {"$": "table", "parts": [encode(np.asarray(value), arrays), value.labels, None]}
    if getattr(value, "ndim", 0) == 1:
        value = as_pandas(value)
    if hasattr(value, "iloc"):
        return _encode_table(value, arrays)
    if hasattr(value, "__array__") and not hasattr(value, "matvec"):
        array = np.ma.filled(value * 1.0, np.nan) if np.ma.is_masked(value) else value
        array, name = np.asarray(array), f"argument{len(arrays)}"
        if array.dtype == object and any(isinstance(v, str | datetime.date) for v in array.flat):
            return encode(array.tolist(), arrays)
        arrays[name] = array.astype(float) if array.dtype == object else array
        return {"$": "array", "parts": name}
    if registry().entry_of(type(value)):
        fields = {name: getattr(value, name) for name in spec_fields(type(value))}
        given = {name: item for name, item in fields.items() if item is not AUTO}
        return encode({"name": registry().name_of(value), **given}, arrays)
    return {"$": "unstored", "parts": as_plain(value)}


def _encode_table(table: Any, arrays: dict[str, Any]) -> Any:
    rows = list(index_labels(table.index))
    names = list(map(str, table.columns)) if table.ndim == 2 else None
    if all(dtype.kind in "biufc" for dtype in ([table.dtype] if names is None else table.dtypes)):
        kind = complex if is_complex(table) else float
        values = encode(table.to_numpy(kind, na_value=np.nan), arrays)
        return {"$": "table", "parts": [values, rows, names]}
    if names is not None:
        columns = [table.iloc[:, k].reset_index(drop=True) for k in range(len(names))]
        return {"$": "columns", "parts": [encode(columns, arrays), rows, names]}
    is_categorical = hasattr(table.dtype, "categories")
    coded = (table if is_categorical else table.astype(object).astype("category")).cat
    labels = [
        one if isinstance(one, int | float) else str(one) for one in coded.categories.tolist()
    ]
    codes = encode(coded.codes.to_numpy(np.int64), arrays)
    return {"$": "labels", "parts": [codes, rows, labels, is_categorical]}


def decode(data: Any, arrays: Mapping[str, Any], unstored: list[Unstored]) -> Any:
    """Undo `encode`, noting in `unstored` what cannot be brought back."""
    if isinstance(data, list):
        return [decode(item, arrays, unstored) for item in data]
    if not isinstance(data, dict):
        return data
    if "$" not in data:
        return {key: decode(item, arrays, unstored) for key, item in data.items()}
    if data["$"] == "array":
        return arrays[data["parts"]]
    if data["$"] == "unstored":
        unstored.append(Unstored(data["parts"]))
        return unstored[-1]
    parts = decode(data["parts"], arrays, unstored)
    if data["$"] == "sparse":
        return sparse.coo_array((parts[0], (parts[1], parts[2])), shape=parts[3])
    import pandas as pd

    if data["$"] == "labels":
        series = pd.Series(pd.Categorical.from_codes(parts[0], parts[2]), parts[1])
        return series if parts[3] else series.astype(object)
    if data["$"] == "columns":
        return pd.concat(parts[0], axis=1, keys=parts[2]).set_axis(parts[1])
    return pd.Series(*parts[:2]) if parts[2] is None else pd.DataFrame(*parts)
