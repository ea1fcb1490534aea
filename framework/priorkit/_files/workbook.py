"""Reads the cells of one sheet of an Excel workbook."""

import contextlib
import datetime
import warnings
from collections.abc import Iterator
from typing import Any

from priorkit._files.cells import Grid, Row, Stored, folded, is_numeral
from priorkit._files.reference import Reference
from priorkit._foundations.errors import unknown

#: Stands in for a formula that no spreadsheet program has yet worked out.
_UNCALCULATED = "=(a formula with no saved value)"


@contextlib.contextmanager
def _opened(reference: Reference, values: bool) -> Iterator[Any]:
    import openpyxl

    with reference.path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not touch values
        yield openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs record them wrongly
    yield from sheet.iter_rows()


def _as_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value).strip()


def _has_numbers(sheet: Any) -> bool:
    return any(is_numeral(_as_cell(cell.value)) for row in _cells(sheet) for cell in row)


def _choose_sheet(sheets: list[Any], reference: Reference) -> Any:
    wanted, titles = reference.sheet, [sheet.title for sheet in sheets]
    if wanted is not None:
        for position, sheet in enumerate(sheets, 1):
            if wanted == position or (
                type(wanted) is str and folded(wanted) == folded(sheet.title)
            ):
                return sheet
        raise unknown(f"sheet of {reference.path}", wanted, titles)
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    candidates = visible if len(visible) == 1 else list(filter(_has_numbers, visible))
    if not candidates:
        raise reference.error("no sheet has numbers")
    if len(candidates) > 1:
        listed = ", ".join(repr(sheet.title) for sheet in candidates)
        raise reference.error(f"choose among its sheets {listed} with the key sheet")
    return candidates[0]


def read_grid(reference: Reference) -> Grid:
    rows, empty = [], set()
    with _opened(reference, values=True) as book:
        sheet = _choose_sheet(book.worksheets, reference)
        for number, cells in enumerate(_cells(sheet), 1):
            rows.append(Row(number, [_as_cell(cell.value) for cell in cells]))
            empty |= {
                (cell.row, cell.column)
                for cell in cells
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
            }
    if empty:
        with _opened(reference, values=False) as book:
            for cells in _cells(book[sheet.title]):
                for cell in cells:
                    if cell.data_type == "f" and (cell.row, cell.column) in empty:
                        rows[cell.row - 1].cells[cell.column - 1] = _UNCALCULATED
    rows = rows[reference.skip or 0 :]
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)) if row.cells else [])
    return Grid(rows)
