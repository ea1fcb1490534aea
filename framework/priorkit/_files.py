"""Reads the data files that a spec names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from priorkit._errors import InputError, unknown

_KEYS = ("file", "column", "columns", "exclude", "index")


def read_reference(reference: Mapping[str, Any], folder: Path) -> Any:
    """Return the data that a table such as { file = "a.csv", column = "y" } stands for."""
    for key in reference:
        if key not in _KEYS:
            raise unknown("key of a file", key, _KEYS)
    path = folder / str(reference["file"])
    try:
        table = pd.read_csv(path)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None

    def named(key: str) -> list[str]:
        names = reference.get(key, [])
        names = names if isinstance(names, list) else [names]
        for name in names:
            if name not in table.columns:
                raise unknown(f"column of {path}", name, table.columns)
        return list(names)

    if index := named("index"):
        table = table.set_index(index[0])
    if column := named("column"):
        return table[column[0]]
    return table[named("columns") or table.columns].drop(columns=named("exclude"))
