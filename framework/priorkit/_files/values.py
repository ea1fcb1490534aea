"""Turns a column of cells into numbers, or says which cell is none."""

import contextlib
import math
import re

import numpy as np

from priorkit._files.cells import Stored, as_number, is_ambiguous, is_missing, is_numeral
from priorkit._files.layout import Table, holds_numbers
from priorkit._files.reference import Reference
from priorkit._foundations.types import Array

_BLANK_ROW = "a blank row in a table of one column may be a missing value"
_NOT_PLAIN = {".": re.compile(r"[^-+\deE.]"), ",": re.compile(r"[^-+\deE,]")}


def read_column(table: Table, column: int, reference: Reference, gaps: bool = False) -> Array:
    cells = table.columns[column]
    decimal = table.decimal or ("," if table.separator == ";" else ".")
    if not _NOT_PLAIN[decimal].search("".join(cells)):  # the usual case, and far quicker
        with contextlib.suppress(ValueError):
            plain = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
            numbers = np.array(list(map(float, plain)))
            if np.isfinite(numbers).all():
                return numbers

    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells):
        number = as_number(cell, decimal)
        doubtful = table.decimal is None and is_ambiguous(cell, table.separator)
        if gaps and is_missing(cell):
            number = math.nan
        elif number is None or not math.isfinite(number) or (doubtful and type(cell) is not Stored):
            problem = _problem(cell, number, decimal, reference)
            if not cell and len(table.columns) == 1:
                problem = problem.replace("the cell is empty", _BLANK_ROW)
            if not is_missing(cell) and not holds_numbers(cells):
                problem += ". Recode this column, or leave it out with exclude or index"
            raise reference.error(problem, table.row_numbers[row], table.title(column))
        numbers[row] = number
    return numbers


def _problem(cell: str, number: float | None, decimal: str, reference: Reference) -> str:
    if is_missing(cell):
        advice = ', or set missing = "unobserved"' if reference.use == "y" else ""
        what = f"{cell!r} is a missing value" if cell else "the cell is empty"
        return f"{what}; fill it in, or delete its row{advice}"
    if number is None and is_numeral(cell):
        return f"{cell!r} is not a number with the table's decimal mark, {decimal!r}"
    if number is None:
        return f"{cell!r:.80} is not a number"
    if not math.isfinite(number):
        return f"{cell!r:.80} is too large"
    return f'the mark in {cell!r} may be decimal or group thousands: add decimal = "." or ","'
