"""Finds the column that labels the rows."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from priorkit._files.cells import DATE, is_missing, tidy
from priorkit._files.header import counts
from priorkit._files.layout import Table, holds_numbers
from priorkit._files.reference import Reference
from priorkit._files.values import read_column
from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array

_UNNAMED = re.compile(r"|unnamed: \d+|#|rownames", re.IGNORECASE)
_AXIS = re.compile(
    r"(t|time|timestamp|date|year|month|week|day|hour|index|depth|wavelength|frequency)(\b|_)",
    re.IGNORECASE,
)


def _numbers(table: Table, column: int, reference: Reference) -> Array | None:
    try:
        return read_column(table, column, reference)
    except InputError:
        return None


def _steps(table: Table, column: int, reference: Reference) -> Array | None:
    """Return the differences down a column of numbers that only rises or only falls."""
    numbers = _numbers(table, column, reference)
    steps = np.diff([] if numbers is None else numbers)
    return steps if len(steps) and ((steps > 0).all() or (steps < 0).all()) else None


def row_counters(table: Table, reference: Reference) -> list[int]:
    """Return the leading columns with no name in which pandas or R numbered the rows."""
    counters = []
    for column, name in (table.names or {}).items():
        cells = table.columns[column]
        whole = all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
        if not _UNNAMED.fullmatch(name) or not holds_numbers(cells):
            break
        if not whole and _steps(table, column, reference) is None:
            break
        counters.append(column)
    return counters[: len(table.columns) - 1]


def _is_labels(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    if holds_numbers(cells) or not filled:
        return False
    # Among distinct names, ND is North Dakota and NA is Namibia.
    return all(map(DATE.match, filled)) or len(set(cells) - {""}) == len(cells)


def _numeric_axis(
    table: Table, free: list[int], columns: list[int], reference: Reference
) -> int | None:
    for column in free:
        named = table.names is not None and _AXIS.match(table.names[column])
        if named and _steps(table, column, reference) is not None:
            return column
    if len(columns) > 2 or columns[0] not in free or reference.wide:
        return None
    steps = _steps(table, columns[0], reference)
    if steps is None or len(steps) < 3:
        return None
    if np.allclose(steps, steps.mean(), rtol=0.02, atol=0):
        return columns[0]
    unchosen = table.names is None and not reference.mentioned()
    if unchosen and len(steps) > 4 and holds_numbers(table.columns[columns[1]]):
        first, second = (column + 1 for column in columns)
        raise reference.error(
            f"column {first} may be an axis or data: add index = {first}, or "
            f"columns = [{first}, {second}]"
        )
    return None


def find_labels(
    table: Table, free: list[int], counters: list[int], reference: Reference
) -> int | None:
    """Return which of the `free` columns, those not asked for as data, labels the rows."""
    others = [column for column in table.columns if column not in counters]
    for column in free:
        cells = table.columns[column]
        # Among the columns of a matrix, text is more likely a category that wants recoding.
        placed = reference.use == "y" or column == others[0] or DATE.match(cells[0])
        if placed and _is_labels(cells):
            return column
    if reference.use == "y" and len(others) > 1:
        axis = _numeric_axis(table, [n for n in others if n in free], others, reference)
        if axis is not None:
            return axis
    for column in counters:
        if not counts(table.columns[column], (0, 1)):
            return column
    return None


def read_labels(table: Table, column: int, reference: Reference) -> list[Any]:
    """Return numbers if all the labels are, and text otherwise. Dates stay as they are written."""
    cells = table.columns[column]
    numbers = _numbers(table, column, reference)
    if numbers is None or any(re.match(r"0\d|\d{16}", cell) for cell in cells):
        return [tidy(cell) for cell in cells]
    whole = (numbers % 1 == 0).all() and np.abs(numbers).max() < 2**53
    return list((numbers.astype(int) if whole else numbers).tolist())
