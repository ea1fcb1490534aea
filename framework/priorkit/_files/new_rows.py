"""Reads the rows that a prediction is asked for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from priorkit._files import read
from priorkit._files.decoding import read_text
from priorkit._files.reference import parse_reference


def read_rows(
    keys: Mapping[str, Any], needed: list[str] | None, categories: Sequence[str], extra: list[str]
) -> Any:
    """Return the `needed` columns, or all for None. If none is, return the times in the file."""
    import pandas as pd

    if needed == [] and not extra:
        # A file of dates alone holds no numbers, so it is no table for the usual reader.
        lines = read_text(parse_reference(keys, Path(), use="y").path).splitlines()
        cells = [line.replace(";", ",").split(",")[0].strip('"\t ') for line in lines]
        times = pd.Series([cell for cell in cells if cell[:1].isdigit() or cell[:1] == "-"])
        numbers = pd.to_numeric(times, errors="coerce")
        return pd.Index(times if numbers.isna().any() else numbers)
    chosen = {} if needed is None else {"columns": [*dict.fromkeys([*needed, *extra])]}
    context = {"use": "operator", "text": True, "categories": tuple(categories)}
    rows = read(parse_reference({**chosen, **keys}, Path(), **context))
    return rows.set_axis(chosen["columns"], axis=1) if chosen and "columns" not in keys else rows
