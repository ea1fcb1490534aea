"""A result's summary as CSV and as JSON."""

import csv
import io
import json
import math
from typing import Any

from priorkit._foundations.text import for_spreadsheet, printable
from priorkit._results.record import Record
from priorkit._results.summary import summarise


def _finite(value: Any) -> Any:
    """Return plain data with None for NaN and infinity, which neither format has."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rows(table: Any) -> tuple[list[str], list[list[Any]]]:
    header = ["name", *("name (estimate)" if name == "name" else name for name in table.columns)]
    return header, _finite(list(table.itertuples(name=None)))


def table_as_csv(table: Any) -> str:
    """Quote all text, so that a spreadsheet which splits at semicolons finds no formula either."""
    header, rows = _rows(table.set_axis(table.index.astype(str)))
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(for_spreadsheet(printable(name)) for name in header)
    writer.writerows([for_spreadsheet(printable(name)), *values] for name, *values in rows)
    return text.getvalue()


def as_csv(result: Record) -> str:
    return table_as_csv(summarise(result))


def as_json(result: Record) -> str:
    header, rows = _rows(summarise(result))
    verdict = result.verdict
    report = {
        "converged": verdict.converged,
        "problems": verdict.problems,
        "doubts": verdict.doubts,
        "notes": verdict.notes,
        "largest_rhat": verdict.largest_rhat,
        "smallest_ess": verdict.smallest_ess,
        "level": result.level,
        "summary": [dict(zip(header, row, strict=True)) for row in rows],
        "settings": result.settings,
    }
    return json.dumps(_finite(report), indent=2, allow_nan=False) + "\n"
