"""Tells the header from titles above it and from data below it."""

import itertools
import re
from collections.abc import Sequence

from priorkit._errors import InputError
from priorkit._files.cells import Row, folded, is_spoilt_number, is_text, is_value
from priorkit._files.reference import Reference

#: A header that is named in the spec is looked for in this many rows.
_DEEPEST = 100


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
        f"data: correct it, or add header = true or false, or skip = {row.number} for a title",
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


def split(
    rows: list[Row], numeric: list[int], width: int, reference: Reference
) -> tuple[Row | None, list[Row]]:
    """Return the header, if there is one, and the data. `numeric` lists the columns of numbers."""

    def judged(row: Row) -> dict[int, str]:
        return {column: row.cells[column] for column in numeric if column < len(row.cells)}

    def is_data(row: Row) -> bool:
        cells = judged(row).values()
        if any(map(is_text, cells)):
            return False
        return any(cells) or (len(row.cells) == width and not any(row.cells))

    def is_title(row: Row) -> bool:
        return width > 1 and not any(row.cells[1:]) and is_text(row.cells[0])

    top = next((n for n, row in enumerate(rows) if is_data(row)), len(rows))
    if reference.header is not None:
        rows = list(itertools.dropwhile(is_title, rows[:top])) + rows[top:]
        return (rows[0], rows[1:]) if reference.header and rows else (None, rows)

    if names := {folded(name) for name in reference.mentioned() if isinstance(name, str)}:
        shared = [
            len(names & set(map(folded, row.cells))) for row in rows[: min(top, _DEEPEST) + 1]
        ]
        if any(shared):
            # Of equals the last, since a title may be the name of a column.
            at = max(range(len(shared)), key=lambda n: (shared[n], n))
            return rows[at], rows[at + 1 :]

    above = [row for row in rows[:top] if not is_title(row)]
    for row in above:
        cells = judged(row)
        texts = [column for column, cell in cells.items() if is_text(cell)]
        spoilt = bool(texts) and all(is_spoilt_number(cells[column]) for column in texts)
        if len(row.cells) >= width and (spoilt or any(map(is_value, cells.values()))):
            if row is not above[0] and width > 1:
                return above[above.index(row) - 1], rows[rows.index(row) :]
            if row is above[-1] or spoilt:
                raise _doubt(reference, row, texts[0])
    if width == 1 and len(above) > 1:
        title, name = above[-2:]
        if title.number + 1 == name.number and not re.search(r"\W", " ".join(title.cells)):
            raise _doubt(reference, name, 0)
    # R leaves out the name of the index, so the header of a series is a lone cell.
    if top and (rows[top - 1] in above or (width == 2 and len(rows[top - 1].cells) == 1)):
        return rows[top - 1], rows[top:]
    body = rows[top:]
    if body and _is_numbered_header(body[0], body[1:], reference):
        return body[0], body[1:]
    return None, body
