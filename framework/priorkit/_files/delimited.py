"""Splits CSV, TSV and whitespace tables into cells."""

import csv
import itertools
import re
from collections.abc import Iterator

from priorkit._files.cells import Grid, Row, is_numeral
from priorkit._files.decoding import read_text
from priorkit._files.reference import Reference

#: The separator of a table that has one column.
_NOTHING = "\x1f"
_SAMPLED_LINES = 100
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = re.compile(r"\s*[#%]+(\s|$)")
_RULE = re.compile(r"(?=.*[-=_\u2500]{3})[-=_\u2500+:|,;\s]+")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_WHOLE_NUMBERS = re.compile(r"(-?\d+)(?:,(\d+)([eE][-+]?\d+)?)?")


def read_grid(reference: Reference) -> Grid:
    advice = 'save it as UTF-8, or give its code page, such as encoding = "cp1251"'
    lines = read_text(reference.path, reference.encoding, advice).split("\n")
    separator, skip = reference.separator, reference.skip or 0
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # Excel's
        separator, skip = separator or hint[1], max(skip, 1)
    lines[:skip] = [""] * len(lines[:skip])
    _blank_rules(lines)
    separator = separator or _find_separator(lines, reference)
    rows = _words(lines) if separator == " " else _fields(lines, separator, reference)
    return Grid(list(rows), separator)


def _blank_rules(lines: list[str]) -> None:
    """Drop the ruled lines around a header, and the one that closes such a table."""
    found = False
    for at, line in enumerate(lines[:_SAMPLED_LINES]):
        if _RULE.fullmatch(line):
            lines[at], found = "", True
        elif line.strip() and not re.search(r"[^\W\d_eE]", line):
            break  # among the data, dashes stand for a missing value
    last = next((at for at in range(len(lines) - 1, 0, -1) if lines[at].strip()), 0)
    if found and _RULE.fullmatch(lines[last]):
        lines[last] = ""


def _words(lines: list[str]) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith(("#", "%")) and not line.lstrip().startswith("#N/A"):
            yield Row(number, ["# " + line.strip().lstrip("#%")])
        elif line.isascii() and '"' not in line:
            yield Row(number, line.split())
        else:
            words = (quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line))
            yield Row(number, [word.strip() for word in words])


def _fields(lines: list[str], separator: str, reference: Reference) -> Iterator[Row]:
    # A comment may have a stray quote, which would swallow the rows below it.
    fed = (
        (line.replace('"', "") if _COMMENT.match(line) else line) + "\n" if line.strip() else ""
        for line in lines
    )
    reader, number = csv.reader(fed, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            spanned = lines[number : reader.line_num]
            if any('"' not in line and re.search(r"\d", line) for line in spanned):
                raise reference.error("a quote opens here and does not close", number)
            yield Row(number, list(map(str.strip, cells)))
            number = reader.line_num + 1
    except csv.Error:
        raise reference.error("a quote does not close, or a cell is far too long", number) from None


def _find_separator(lines: list[str], reference: Reference) -> str:
    """Choose by the later lines that have digits, since titles and notes are free text."""
    filled = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    numeric = [line for line in filled if re.search(r"\b\d", line)] or filled
    later = numeric[(len(numeric) + 2) // 4 :][:_SAMPLED_LINES]
    sample = [_QUOTED.sub("q", line[:10_000]) for line in later]

    def mostly(truths: Iterator[bool]) -> bool:
        return 2 * sum(truths) > len(sample)

    for separator in "\t;|":
        if mostly(separator in line for line in sample):
            return " " if separator == "\t" and _is_aligned(sample) else separator
    words = [re.split("[ \t]+", line.strip())[:50] for line in sample]
    if mostly(len(line) > 1 and all(map(_stands_alone, line)) for line in words):
        return " "
    if any("," in line for line in sample) and _has_decimal_commas(filled, reference):
        return _NOTHING
    if mostly("," in line for line in sample):
        return ","
    return " " if mostly(len(line) > 1 for line in words) else _NOTHING


def _stands_alone(word: str) -> bool:
    return is_numeral(word) and word == word.strip(",")


def _is_aligned(sample: list[str]) -> bool:
    """Tell whether tabs are mixed with spaces, or repeated, just to line the columns up."""
    by_tabs = {len(line.rstrip().split("\t")) for line in sample}
    padded = len({len(line.split("\t")) for line in sample}) > 1 and len(by_tabs) > 1
    mixed = all(re.search(r"\d +[-+]?\d+\.\d", line) and ":" not in line for line in sample)
    return (padded or mixed) and len({len(line.split()) for line in sample}) == 1


def _has_decimal_commas(lines: list[str], reference: Reference) -> bool:
    """Tell one column of numbers such as 1,5 from two columns of whole numbers."""
    top = next((n for n, line in enumerate(lines) if re.match(r"\s*-?\d", line)), len(lines))
    matches = (_WHOLE_NUMBERS.fullmatch(line.strip()) for line in lines[top:])
    found = list(filter(None, itertools.islice(matches, 10 * _SAMPLED_LINES)))
    pairs = [(match[1], match[2]) for match in found if match[2]]
    above = _QUOTED.sub("q", lines[top - 1]) if top else ""
    if not pairs or 2 * len(found) <= min(len(lines) - top, 10 * _SAMPLED_LINES):
        return False
    if reference.decimal is not None:
        return reference.decimal == ","
    if "," in above or reference.index is not None or 2 in reference.mentioned():
        return False
    if all(len(fraction) == 3 for _, fraction in pairs) and len(pairs) < len(found):
        return True  # or they group thousands, which the cells then settle or refuse
    if any(whole == "-0" or re.match(r"0\d", fraction) for whole, fraction in pairs):
        return True
    # Decimals are written either to a fixed length or without trailing zeros.
    if len({len(fraction) for _, fraction in pairs}) > 1 and any(
        re.search(r"\d0$", fraction) for _, fraction in pairs
    ):
        return False
    wholes = [int(whole) for whole, _ in pairs]
    like_an_axis = len(pairs) == len(found) and all(a < b for a, b in itertools.pairwise(wholes))
    if above and (reference.mentioned() or not like_an_axis):
        return True
    raise reference.error(
        f'{",".join(pairs[0])!r} may be one number or two: add decimal = "," or separator = ","'
    )
