"""What a cell holds: a number in either decimal convention, nothing, or text."""

import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Stored(str):
    """A number that its file stores as one, so that no convention applies to it."""

    __slots__ = ()


class Row(NamedTuple):
    number: int
    cells: list[str]


class Grid(NamedTuple):
    """The stripped cells of a file, blank rows included. A workbook has no separator."""

    rows: list[Row]
    separator: str | None = None


_MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "<na>", "#n/a", "nan", "-nan", "null", "none", "missing", "nd"]
) | {"n.d.", "?", ".", "..", "-", "--", "\u2013", "\u2014"}
_TRUTHS = {"true": 1.0, "false": 0.0}
_GROUPERS = " '\xa0\u2009\u202f\u2019"


def _pattern(decimal: str, grouper: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouper}{_GROUPERS}]\d{{3}})+)"
    mantissa = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+\u2212]?{mantissa}(?:[eE][-+\u2212]?\d+|[dD][-+]\d+)?")


def _translation(decimal: str, grouper: str) -> dict[int, str | None]:
    marks = {decimal: ".", "\u2212": "-", "d": "e", "D": "e"}
    return str.maketrans({**marks, **dict.fromkeys(grouper + _GROUPERS)})


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": _translation(".", ","), ",": _translation(",", ".")}
DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{4}[-/]\d\d$|\d\d?/\d{4}$|\d\d?:\d\d")
# A number with a slip, a unit or a sign of currency, infinity, or a spreadsheet's error.
_SPOILT = re.compile(
    r"[^\w\s#]{0,2}\s?[\d.,]*\d[\d.,]*\s?(?:[^\W\d]{1,3}|\W{1,2})?|[-+]?inf(?:inity)?"
    r"|[^\W\d]+\.? -?\d+[.,]\d+|-?\d+[.,]\d+ \S+|\W?\d+[^\w\s/:-]\d+"
    r"|#(?:div/0!|value!|ref!|num!|name\?|#+)",
    re.IGNORECASE,
)
_NO_READING = re.compile(
    r"unknown|error|err|invalid|bad|fail(ed|ure)?|lost|tb[acd]|x{2,}|\W+"
    r"|(no|not|missing) (data|reading|value|measured|recorded|available|known|detected)",
    re.IGNORECASE,
)
_NUMBER_AMONG_WORDS = re.compile(r"(?<![\w,])(?<!\d\.)-?\d+(?:[.,]\d+)?")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_numeral(cell: str) -> bool:
    """Tell whether a cell is a number in some convention."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_value(cell: str) -> bool:
    return is_numeral(cell) or cell.lower() in _TRUTHS


def is_text(cell: str) -> bool:
    return not (is_value(cell) or is_missing(cell))


def is_spoilt_number(cell: str) -> bool:
    """Tell text that was likely meant as a number, and so must not pass for a name or label."""
    return len(cell) < 50 and bool(_SPOILT.fullmatch(cell)) and not DATE.match(cell)


def may_be_reading(cell: str, others: Sequence[str]) -> bool:
    """Tell text that could stand for one more of these numbers, as "about 1120" or "unknown"."""
    if _NO_READING.fullmatch(cell) or 2 * sum(map(str.isdigit, cell)) > len(cell):
        return True
    numbers = [n for other in others for mark in ".," if (n := as_number(other, mark)) is not None]
    low, high = min(numbers, default=math.inf), max(numbers, default=-math.inf)
    found = (float(text.replace(",", ".")) for text in _NUMBER_AMONG_WORDS.findall(cell))
    return any(2 * low - high <= number <= 2 * high - low for number in found)


def as_number(cell: str, decimal: str) -> float | None:
    """Return the cell's number, or None if it has none under this decimal mark."""
    if isinstance(cell, Stored):
        return float(cell)
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[decimal]))
    return _TRUTHS.get(cell.lower())


def code_as_number(code: str | float) -> float | None:
    return as_number(code.strip(), ".") if isinstance(code, str) else float(code)


def with_codes_missing(rows: Iterable[Row], codes: Sequence[str | float]) -> list[Row]:
    """Return the rows with each of a file's own codes as a missing value, however it is spelt."""
    rows = list(rows)
    words = {str(code).strip().casefold() for code in codes}
    numbers, decimal = set(map(code_as_number, codes)) - {None}, decimal_mark(rows) or "."

    def is_code(cell: str) -> bool:
        return cell.casefold() in words or (
            is_numeral(cell) and as_number(cell, decimal) in numbers
        )

    return [Row(n, ["missing" if is_code(cell) else cell for cell in cells]) for n, cells in rows]


def is_ambiguous(cell: str, separator: str | None) -> bool:
    """Tell whether a cell such as 1,234 may well be meant in either convention."""
    doubted = "." if separator == ";" else ","
    return doubted in cell and all(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def decimal_mark(rows: Iterable[Row]) -> str | None:
    """Return the mark that most of the numbers which can be read in just one way use."""
    marked = (
        cell
        for row in rows
        for cell in row.cells
        if ("." in cell or "," in cell) and not isinstance(cell, Stored)
    )
    readings = ([mark for mark in _NUMBER if _NUMBER[mark].fullmatch(cell)] for cell in marked)
    votes = Counter(itertools.islice((marks[0] for marks in readings if len(marks) == 1), 500))
    return max(_NUMBER, key=votes.__getitem__) if votes else None


def tidy(name: str) -> str:
    """Return a name with composed accents and single spaces."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").split())


def folded(name: str) -> str:
    """Return what is left of a name when case, spaces and a comment sign do not count."""
    return "".join(unicodedata.normalize("NFKC", tidy(name)).casefold().lstrip("#").split())
