"""Picks from a table the data that a reference asks for."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import attrs
import numpy as np

from priorkit._files.cells import folded, is_missing, is_spoilt_number, is_text, is_value, tidy
from priorkit._files.header import counts
from priorkit._files.labels import find_labels, read_labels, row_counters
from priorkit._files.layout import Table, holds_numbers
from priorkit._files.reference import Column, Reference
from priorkit._files.values import read_column
from priorkit._foundations.errors import unknown

Names = Mapping[int, str] | None
# Texts such as "1st" or "10mg" are categories if there are no more of them than this.
_MOST_CODES = 12
_NO_CATEGORY = ("", "na", "n/a", "<na>", "#n/a", "nan", "null", "missing", "?")


def _position(wanted: Column, reference: Reference, names: Names, columns: Collection[int]) -> int:
    if isinstance(wanted, int):
        if wanted - 1 in columns:
            return wanted - 1
        quote = f'; for a name, write "{wanted}"' if names and str(wanted) in names.values() else ""
        raise reference.error(
            f"there is no column {wanted}: its columns run from {min(columns) + 1} to "
            f"{max(columns) + 1}{quote}"
        )
    if names is None:
        raise reference.error(
            f"it has no header that names {wanted!r}: give the column's position, counted from 1"
        )
    matches = [column for column, name in names.items() if name == tidy(wanted)]
    matches = matches or [
        column for column, name in names.items() if folded(name) == folded(wanted)
    ]
    if not matches:
        raise unknown(f"column of {reference.path}", wanted, filter(None, names.values()))
    if len(matches) > 1:
        listed = " and ".join(str(column + 1) for column in matches)
        raise reference.error(f"columns {listed} are all named {wanted!r}: give a position")
    return matches[0]


def choose_positions(reference: Reference, names: Names, columns: Collection[int]) -> list[int]:
    """Return what the keys column, columns and exclude leave of these columns."""
    asked = reference.columns if reference.column is None else [reference.column]
    chosen = list(columns)
    if asked is not None:
        chosen = [_position(wanted, reference, names, columns) for wanted in asked]
    excluded = {_position(wanted, reference, names, columns) for wanted in reference.exclude or ()}
    if len(set(chosen)) < len(chosen):
        raise reference.error("columns lists the same column twice")
    return [column for column in chosen if column not in excluded]


def _data_and_labels(table: Table, reference: Reference) -> tuple[list[int], int | None]:
    chosen = choose_positions(reference, table.names, table.columns)
    listed = reference.column is not None or reference.columns is not None
    counters = row_counters(table, reference)
    if reference.index is not None:
        labels: int | None = _position(reference.index, reference, table.names, table.columns)
    else:
        settled = listed or len(set(chosen) - set(counters)) == 1
        data = set(chosen) - set(counters) if settled else set()
        free = [column for column in table.columns if column not in data]
        labels = find_labels(table, free, counters, reference)
    if listed:
        return chosen, labels
    chosen = [column for column in chosen if column != labels and column not in counters]
    numeric = [column for column in chosen if holds_numbers(table.columns[column])]
    if reference.use == "y" and len(numeric) == 1:
        return numeric, labels  # whatever else is there is text beside the series
    return chosen, labels


def _one_row(table: Table, wanted: Column, reference: Reference) -> Table:
    """Return the row that has this name in any cell, or this position among the rows of data."""
    rows = list(zip(*table.columns.values(), strict=True))
    if isinstance(wanted, int):
        if wanted > len(rows):
            raise reference.error(f"there is no row {wanted}: it has {len(rows)} rows of data")
        matches = [wanted - 1]
    else:
        matches = [at for at, row in enumerate(rows) if tidy(wanted) in map(tidy, row)]
        matches = matches or [
            at for at, row in enumerate(rows) if folded(wanted) in map(folded, row)
        ]
    if not matches:
        names = {cell for row in rows for cell in row if is_text(cell)}
        raise unknown(f"row of {reference.path}", wanted, names)
    if len(matches) > 1:
        listed = " and ".join(str(at + 1) for at in matches[:5])
        raise reference.error(f"rows {listed} of the data all have {wanted!r}: give a position")
    (at,) = matches
    columns = {column: cells[at : at + 1] for column, cells in table.columns.items()}
    return attrs.evolve(table, columns=columns, row_numbers=table.row_numbers[at : at + 1])


def _without_descriptions(table: Table, reference: Reference) -> Table:
    """Drop the words with which a lone row begins. Words among its numbers are still refused."""
    words = [
        n for n, (cell,) in table.columns.items() if is_text(cell) and not is_spoilt_number(cell)
    ]
    first = next((n for n, (cell,) in table.columns.items() if is_value(cell)), 0)
    last = max((column for column in words if column < first), default=-1)
    if reference.mentioned() or sum(column > last for column in table.columns) < 2:
        return table
    columns = {column: cells for column, cells in table.columns.items() if column > last}
    names = table.names and {column: table.names[column] for column in columns}
    return attrs.evolve(table, columns=columns, names=names)


def _column_names(table: Table, chosen: list[int]) -> list[str] | None:
    """Return the names, unless they only number the columns as pandas and R do."""
    if table.names is None:
        return None
    names = [table.names[column] for column in chosen]
    if counts(names, (0,)) or names == [f"V{n + 1}" for n in range(len(names))]:
        return None
    return [name or f"column {column + 1}" for name, column in zip(names, chosen, strict=True)]


def _holds_text(table: Table, column: int, reference: Reference) -> bool:
    """Tell a column of categories from one of numbers, which may have a slip."""
    if table.names is not None and table.names[column] in reference.categories:
        return True
    filled = [cell for cell in table.columns[column] if not is_missing(cell)]
    return 2 * sum(map(is_value, filled)) < len(filled) and not (
        holds_numbers(filled) and len(set(filled)) > _MOST_CODES
    )


def _texts(table: Table, column: int, reference: Reference) -> Any:
    """Return a column of categories. Among those, words such as "none" are no missing values."""
    cells: list[Any] = [tidy(cell) for cell in table.columns[column]]
    for at, cell in enumerate(cells):
        if cell.lower() in _NO_CATEGORY:
            if not reference.gaps:
                problem = "a category is missing: fill it in, or delete the row"
                raise reference.error(problem, table.row_numbers[at], table.title(column))
            cells[at] = np.nan
    return np.array(cells, object)


def select(table: Table, reference: Reference) -> Any:
    """Return an array, or for y and the operator a pandas object if there are names or labels."""
    import pandas as pd

    if reference.row is not None:
        table = _one_row(table, reference.row, reference)
    if len(table.row_numbers) == 1 and (reference.row is not None or reference.use == "y"):
        table = _without_descriptions(table, reference)
    chosen, label_column = _data_and_labels(table, reference)
    if not chosen:
        raise reference.error("no column of numbers is left to read")
    names, height = _column_names(table, chosen), len(table.row_numbers)
    is_text_column = [reference.text and _holds_text(table, n, reference) for n in chosen]
    read = [
        _texts(table, n, reference) if as_text else read_column(table, n, reference, reference.gaps)
        for n, as_text in zip(chosen, is_text_column, strict=True)
    ]
    values = np.column_stack(read)
    unasked = reference.columns is None and reference.exclude is None and not reference.wide
    if reference.use == "y" and names and unasked and len(chosen) > 1 and height > 1:
        more = ", ..." if len(names) > 12 else ""
        raise reference.error(
            f"which of {', '.join(map(repr, names[:12]))}{more} is y? Write "
            f'y = {{ file = "{reference.path.name}", column = "NAME" }}, list columns, '
            "or name a row"
        )
    labels = None if label_column is None else read_labels(table, label_column, reference)
    if reference.is_vector(values.shape):
        if len(chosen) > 1:  # a row, along which the header runs
            labels = names and (
                [int(name) for name in names] if all(map(str.isdecimal, names)) else names
            )
        values, names = values.ravel(), None
    has_names = values.ndim == 1 and labels is not None and isinstance(labels[0], str)
    is_bare = names is None and labels is None and not any(is_text_column)
    if not (has_names or reference.use in ("y", "operator")) or is_bare:
        return values
    if values.ndim == 1:
        return pd.Series(values, index=labels)
    for name, count in Counter(names or ()).most_common(1):
        if count > 1:
            raise reference.error(f"{count} columns are named {name!r}: rename or exclude them")
    unnamed = [f"x[{n}]" for n in range(len(chosen))] if reference.use == "operator" else None
    return pd.DataFrame(values, index=labels, columns=names or unnamed).infer_objects()
