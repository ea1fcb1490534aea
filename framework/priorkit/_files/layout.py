"""Finds the table in a grid of cells, among titles, comments, blank rows and notes."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import attrs

from priorkit._files import header
from priorkit._files.cells import (
    DATE,
    Grid,
    Row,
    decimal_mark,
    is_missing,
    is_spoilt_number,
    is_text,
    is_value,
    tidy,
    with_codes_missing,
)
from priorkit._files.reference import Reference
from priorkit._foundations.errors import warn

#: This many rows decide which columns hold numbers. Every row is checked when it is read.
_SAMPLED_ROWS = 25
_COMMENT = re.compile(r"[#%]+\s|[#%]$")
_TOTAL = re.compile(r"(grand |sub)?totals?:?|(sum|summe|gesamt|mean|average):?", re.IGNORECASE)


@attrs.frozen(eq=False)
class Table:
    """Cells by column. Columns keep their positions in the file, and empty ones are left out."""

    columns: dict[int, Sequence[str]]
    names: dict[int, str] | None
    row_numbers: list[int]
    decimal: str | None
    separator: str | None

    def title(self, column: int) -> str:
        """Return how messages refer to a column."""
        name = self.names and self.names[column]
        return f"{column + 1} ({name!r})" if name else str(column + 1)


def holds_numbers(cells: Sequence[str]) -> bool:
    """Tell a column that is meant to hold numbers from one of labels."""
    filled = list(itertools.islice(itertools.filterfalse(is_missing, cells), _SAMPLED_ROWS))
    numbers = sum(is_value(cell) or is_spoilt_number(cell) for cell in filled)
    return 2 * numbers >= len(filled) > 0


def _has_numbers(row: Row) -> bool:
    return any(map(is_value, row.cells)) or any(map(is_spoilt_number, row.cells))


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if _has_numbers(row))
    # Of equally common widths, that which more rows of any kind have, and then the first.
    everywhere = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], everywhere[width]), default=0)


def _is_comment(row: Row, width: int) -> bool:
    first = row.cells[0]
    if first in ("#", "%"):  # a name, if the row is a header
        return len(row.cells) != width or width == 1
    return bool(_COMMENT.match(first)) or (first.startswith("#") and len(row.cells) != width)


def _comments(rows: list[Row], width: int, reference: Reference) -> list[Row]:
    """Return the comments. In a table of named rows, "% fat" before numbers is one more name."""
    marked = [row for row in rows if _is_comment(row, width)]
    if not marked or width == 1:
        return marked
    numbers = {row.number for row in marked}
    plain = [row for row in rows if row.number not in numbers and len(row.cells) == width]
    names = [row.cells[0] for row in plain[:_SAMPLED_ROWS] if any(map(is_value, row.cells))]
    if not names or not all(is_text(name) and not DATE.match(name) for name in names):
        return marked
    for row in marked:
        like_data = len(row.cells) == width and any(map(is_value, row.cells[1:]))
        if like_data and row.number > plain[0].number:
            numbers.remove(row.number)
            problem = f"{row.cells[0]!r} is taken for a name; if the row is a comment, delete it"
            warn(str(reference.error(problem, row.number)))
    return [row for row in marked if row.number in numbers]


def _without_notes(rows: list[Row], width: int) -> list[Row]:
    """Drop the words that follow the table after a blank row."""
    end = len(rows)
    for at in range(len(rows) - 1, 0, -1):
        cells = rows[at].cells
        like_data = any(map(is_value, cells)) and (len(cells) == width or ":" not in cells[0])
        if like_data or not re.search(r"[^\W\d_]{2}[ :]", " ".join(cells).strip()):
            break
        if rows[at].number > rows[at - 1].number + 1:
            end = at
    return rows[:end]


def _transposed(rows: list[Row], width: int, reference: Reference) -> list[Row]:
    rows = list(itertools.dropwhile(lambda row: not any(row.cells[1:]), rows)) or rows
    _refuse_ragged(rows, width, attrs.evolve(reference, transpose=None))
    columns = zip(*(row.cells for row in rows), strict=False)
    return [Row(number, list(cells)) for number, cells in enumerate(columns, 1) if any(cells)]


def _refuse_ragged(rows: list[Row], width: int, reference: Reference) -> None:
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            raise reference.error(
                f"this row has {len(row.cells)} cells where the others have {width}",
                row.number,
                str(min(len(row.cells), width) + 1),
            )


def _with_blank_rows(body: list[Row], grid: Grid, reference: Reference) -> list[Row]:
    """Put back the blank rows of a lone column, where a missing value looks just the same."""
    between = [row for row in grid.rows if body[0].number < row.number < body[-1].number]
    blank = [Row(row.number, [""] * len(body[0].cells)) for row in between if not any(row.cells)]
    blank = sorted({row.number: row for row in blank + body}.values())
    double_spaced = len(body) > 2 and all(
        b.number - a.number == 2 for a, b in itertools.pairwise(body)
    )
    return body if double_spaced or reference.transpose else blank


def _names(top: Row | None, body: list[Row], grid: Grid, reference: Reference) -> list[str] | None:
    """Line the header up with the columns."""
    if top is None:
        return None
    names, width = [tidy(cell) for cell in top.cells], len(body[0].cells)
    used = (
        max(max(n for n, cell in enumerate(row.cells) if cell or not n) for row in body[:100]) + 1
    )
    if len(names) >= used and not any(names[width:]):
        return (names + [""] * width)[:width]
    side = [row.cells[0] for row in body]
    if len(names) == used - 1 and (header.counts(side, (0, 1)) or all(map(is_text, side))):
        return ["", *names] + [""] * (width - used)  # as R writes it
    named = any(isinstance(name, str) for name in reference.mentioned())
    if (grid.separator == " " or len(names) == 1) and not named and not reference.header:
        return None  # the words of a title
    raise reference.error(
        f"the header has {len(names)} cells where the rows below have {width}; "
        f"if it is a title, add skip = {top.number}",
        top.number,
    )


def _commented_header(comments: list[Row], first: Row, grid: Grid) -> Row | None:
    """Return the comment just above the data if it has a name for each column, as NumPy's has."""
    for number, cells in comments:
        if number == first.number - 1:
            start = cells[0].lstrip("#%")
            cells = start.split() if grid.separator == " " else [start, *cells[1:]]
            if len(cells) == len(first.cells) and all(is_text(cell.strip()) for cell in cells):
                return Row(number, cells)
    return None


def _pattern(rows: list[Row], width: int) -> header.Pattern:
    """Learn from the middle of the table, away from titles."""
    full = [row.cells for row in rows if len(row.cells) == width and _has_numbers(row)]
    columns = list(enumerate(zip(*full[len(full) // 2 :][:_SAMPLED_ROWS], strict=True)))
    numeric = [column for column, cells in columns if holds_numbers(cells)]
    dated = [column for column, cells in columns if all(map(DATE.match, cells))]
    return header.Pattern(width, numeric, dated)


def find_table(grid: Grid, reference: Reference) -> Table:
    if reference.missing_values:
        grid = grid._replace(rows=with_codes_missing(grid.rows, reference.missing_values))
    # A lone pair of quotes is how a missing value is written in a table of one column.
    rows = [row for row in grid.rows if any(row.cells) or row.cells == [""]]
    width = _usual_width([row for row in rows if not _COMMENT.match(row.cells[0])])
    if not width:
        hint = "" if grid.separator is None else "; if it has, give its separator"
        raise reference.error(f"it has no rows of numbers{hint}")
    comments = _comments(rows, width, reference)
    commented = {row.number for row in comments}
    rows = [row for row in rows if row.number not in commented and (width == 1 or any(row.cells))]
    rows = _without_notes(rows, width)
    if reference.transpose:
        rows = _transposed(rows, width, reference)
        width, comments = len(rows[0].cells), []

    top, body = header.split(rows, _pattern(rows, width), reference)
    if not body:
        raise reference.error("it has no rows of numbers below its header")
    if top is None and reference.header is None:
        top = _commented_header(comments, body[0], grid)
    _refuse_ragged(body, width, reference)
    body = [Row(row.number, row.cells[:width]) if len(row.cells) > width else row for row in body]
    for column, cell in enumerate(body[-1].cells):
        if len(body) > 1 and _TOTAL.fullmatch(cell) and body[-2].cells[column] != cell:
            problem = f"{cell!r} marks a row that sums up the data: delete it"
            raise reference.error(problem, body[-1].number, str(column + 1))

    names = _names(top, body, grid, reference)
    used = [n for n in range(width) if (names and names[n]) or any(row.cells[n] for row in body)]
    if len(used) == 1:
        body = _with_blank_rows(body, grid, reference)
    columns = list(zip(*(row.cells for row in body), strict=True))
    return Table(
        columns={column: columns[column] for column in used},
        names=None if names is None else {column: names[column] for column in used},
        row_numbers=[row.number for row in body],
        decimal=reference.decimal or decimal_mark(body),
        separator=grid.separator,
    )
