"""Tells the header from titles above it and from data below it."""

import itertools
import re
from collections.abc import Sequence

import attrs

from priorkit._files.cells import (
    DATE,
    Row,
    folded,
    is_spoilt_number,
    is_text,
    is_value,
    may_be_reading,
)
from priorkit._files.reference import Reference
from priorkit._foundations.errors import InputError, warn

#: A header that is named in the spec is looked for in this many rows.
_DEEPEST = 100
_YEARS = range(1600, 2201)


def counts(cells: Sequence[str], starts: Sequence[int] | None = None) -> bool:
    """Tell whether the cells are consecutive whole numbers, from one of `starts` if given."""
    if not cells or not all(re.fullmatch(r"\d{1,15}", cell) for cell in cells):
        return False
    numbers = list(map(int, cells))
    steady = all(b == a + 1 for a, b in itertools.pairwise(numbers))
    return steady and (starts is None or numbers[0] in starts)


def _doubt(reference: Reference, row: Row, column: int | None = None) -> InputError:
    shown = ", ".join(row.cells[:4]) + (", ..." if len(row.cells) > 4 else "")
    return reference.error(
        f"{shown if column is None else row.cells[column]!r} may belong to a header or to the "
        "data: correct it, or add header = true or false, with skip for any rows above",
        row.number,
        None if column is None else str(column + 1),
    )


def _is_numbered_header(first: Row, body: Sequence[Row], reference: Reference) -> bool:
    """Judge a first row with no text, which pandas writes for columns that have no names."""
    cells, sample = first.cells, body[:_DEEPEST]
    if len(cells) > 1 and not cells[0] and all(cells[1:]) and sample:
        side = [row.cells[0] for row in sample]
        return counts(side, (0, 1)) or all(map(is_text, side)) or counts(cells[1:], (0,))
    if sample and counts(cells, None if len(cells) > 2 else (0,)):
        below = [cell for row in sample for cell in row.cells[:_DEEPEST] if cell]
        fractional = not any(cell.lstrip("-").isdigit() for cell in below)
        if fractional or (cells[0] == "0" and len(cells) > 3):
            raise _doubt(reference, first)
    return False


@attrs.frozen
class Pattern:
    """What the rows of data look like: their width, and which columns hold numbers and dates."""

    width: int
    numeric: list[int]
    dated: list[int]

    def cells(self, row: Row) -> dict[int, str]:
        return {column: row.cells[column] for column in self.numeric if column < len(row.cells)}

    def texts(self, row: Row) -> list[int]:
        return [column for column, cell in self.cells(row).items() if is_text(cell)]

    def has_date(self, row: Row) -> bool:
        return len(row.cells) == self.width and any(DATE.match(row.cells[n]) for n in self.dated)

    def is_data(self, row: Row) -> bool:
        return any(self.cells(row).values()) and not self.texts(row)

    def is_title(self, row: Row) -> bool:
        alone = self.width > 1 and not any(row.cells[1:])
        return alone and is_text(row.cells[0]) and not self.has_date(row)

    def is_faulty_data(self, row: Row) -> bool:
        """Tell whether a row just above the data may be one of them, with a slip or a gap."""
        cells, texts = self.cells(row), self.texts(row)
        if len(row.cells) < self.width or (self.is_title(row) and texts):
            return False
        spoilt = all(is_spoilt_number(cells[column]) for column in texts)
        return spoilt or self.has_date(row) or any(map(is_value, cells.values()))

    def is_names(self, row: Row) -> bool:
        return len(row.cells) == self.width and len(self.texts(row)) == len(self.numeric)


def _is_axis(rows: list[Row], pattern: Pattern, reference: Reference) -> bool:
    """Tell whether the first row names the columns by years, or by other evenly spaced numbers."""
    first = rows[0]
    columns = [column for column, cell in enumerate(first.cells) if is_value(cell)]
    cells = [first.cells[column] for column in columns]
    if len(cells) < 2 or len(rows) < 2 or not all(re.fullmatch(r"\d{1,9}", cell) for cell in cells):
        return False
    numbers = list(map(int, cells))
    steps = {b - a for a, b in itertools.pairwise(numbers)}
    are_years = min(steps) > 0 and numbers[0] in _YEARS and numbers[-1] in _YEARS
    if not (are_years or (len(steps) == 1 and 0 not in steps and len(cells) > 2)):
        return False
    below = [row.cells[n] for row in rows[1:_DEEPEST] for n in columns if n < len(row.cells)]
    below = list(filter(is_value, below))
    has_corner = len(pattern.numeric) < pattern.width and any(map(is_text, first.cells))
    like_years = any(re.fullmatch(r"\d{4}", cell) and int(cell) in _YEARS for cell in below)
    if are_years and has_corner and ((len(steps) == 1 and len(cells) > 2) or not like_years):
        return True
    if reference.row is not None and has_corner:
        return True
    if (are_years and not like_years) or not any(cell.lstrip("-").isdigit() for cell in below):
        problem = "this row is taken for data; if it is a header, add header = true"
        warn(str(reference.error(problem, first.number)))
    return False


def _named_row(rows: list[Row], reference: Reference) -> int | None:
    """Return the row with most of the names in the spec: of equals the last, below any title."""
    names = {folded(name) for name in reference.mentioned() if isinstance(name, str)}
    shared = [(len(names & set(map(folded, row.cells))), at) for at, row in enumerate(rows)]
    count, at = max(shared, default=(0, 0))
    return at if count else None


def _check_lone_name(row: Row, body: list[Row], pattern: Pattern, reference: Reference) -> None:
    """With one column of numbers, no other can show that the row above them is a header."""
    if len(pattern.numeric) == 1 and len(row.cells) == pattern.width:
        (column,) = pattern.numeric
        below = [other.cells[column] for other in body[:_DEEPEST] if column < len(other.cells)]
        if may_be_reading(row.cells[column], below):
            raise _doubt(reference, row, column)


def split(rows: list[Row], pattern: Pattern, reference: Reference) -> tuple[Row | None, list[Row]]:
    """Return the header, if there is one, and the data."""
    top = next((at for at, row in enumerate(rows) if pattern.is_data(row)), len(rows))
    if reference.header is not None:
        rows = list(itertools.dropwhile(pattern.is_title, rows[:top])) + rows[top:]
        return (rows[0], rows[1:]) if reference.header and rows else (None, rows)
    if (at := _named_row(rows[: min(top, _DEEPEST) + 1], reference)) is not None:
        return rows[at], rows[at + 1 :]

    start = top
    while start and pattern.is_faulty_data(rows[start - 1]):
        start -= 1
    above, body = rows[:start], rows[start:]
    if start < top:
        if above and pattern.is_names(above[-1]):
            return above[-1], body  # the fault is reported when its column is read
        for at in range(start, top):
            row, texts = rows[at], pattern.texts(rows[at])
            set_apart = at + 1 < len(rows) and rows[at + 1].number > row.number + 1
            if pattern.is_title(row) and (set_apart or not pattern.numeric or pattern.dated):
                body = rows[at + 1 :]
            elif any(row.cells) and not pattern.has_date(row):
                raise _doubt(reference, row, texts[0] if texts else 0)
        return None, body
    if above and body:
        _check_lone_name(above[-1], body, pattern, reference)
    if len(above) > 1 and all(map(pattern.is_names, above[-2:])):
        upper, lower = above[-2:]
        like_a_title = pattern.width == 1 and re.search(r"\W", upper.cells[0])
        if upper.number + 1 == lower.number and not like_a_title:
            raise _doubt(reference, lower, next(iter(pattern.numeric), 0))
    # R leaves out the name of the index, so the header of a series is a lone cell.
    if above and (
        not pattern.is_title(above[-1]) or len(above[-1].cells) + 1 == pattern.width == 2
    ):
        return above[-1], body
    if body and (
        _is_numbered_header(body[0], body[1:], reference) or _is_axis(body, pattern, reference)
    ):
        return body[0], body[1:]
    return None, body
