"""Reads the rows that a prediction is asked for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from priorkit._files import delimited, read, workbook
from priorkit._files.cells import folded
from priorkit._files.decoding import read_text
from priorkit._files.reference import Reference, parse_reference
from priorkit._foundations.errors import unknown


def _cells(reference: Reference) -> list[list[str]]:
    is_workbook = reference.path.suffix.lower() in (".xlsx", ".xlsm")
    own = ("sheet",) if is_workbook else ("separator", "encoding")
    for key in sorted({*reference.given()} - {"index", "column", "skip", *own}):
        raise reference.error(f"the key {key!r} does not apply to a list of times")
    if not (is_workbook or reference.separator):  # a space may part a date from its hour
        text = read_text(reference.path, reference.encoding)
        reference = attrs.evolve(reference, separator=next((s for s in "\t;" if s in text), ","))
    grid = (workbook if is_workbook else delimited).read_grid(reference)
    return [row.cells for row in grid.rows if any(row.cells)]


def _read_times(reference: Reference) -> Any:
    """Return the first column, or the one named. Dates alone are no table for the usual reader."""
    import pandas as pd

    rows, column = _cells(reference), reference.index or reference.column or 1
    if isinstance(column, str):
        header = next((row for row in rows if folded(column) in map(folded, row)), None)
        if header is None:
            raise unknown(f"column of {reference.path}", column, rows[0] if rows else [])
        column = list(map(folded, header)).index(folded(column)) + 1
    cells = [str(row[column - 1]) for row in rows if len(row) >= column]
    times = pd.Series([cell for cell in cells if cell[:1].isdigit() or cell[:1] == "-"])
    if times.empty:
        raise reference.error("it lists no times", column=str(column))
    numbers = pd.to_numeric(times, errors="coerce")
    return pd.Index(times if numbers.isna().any() else numbers)


def read_rows(
    keys: Mapping[str, Any], needed: list[str] | None, categories: Sequence[str], extra: list[str]
) -> Any:
    """Return the `needed` columns, or all for None. If none is, return the times in the file."""
    if needed == [] and not extra:
        return _read_times(parse_reference(keys, Path(), use="y"))
    chosen = {} if needed is None else {"columns": [*dict.fromkeys([*needed, *extra])]}
    context = {"use": "operator", "text": True, "categories": tuple(categories)}
    rows = read(parse_reference({**chosen, **keys}, Path(), **context))
    return rows.set_axis(chosen["columns"], axis=1) if chosen and "columns" not in keys else rows
