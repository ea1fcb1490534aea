"""Turns a table into a matrix: numbers stay, and text and categories become indicators."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.arrays import place_in, real_array
from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.labelled import as_pandas

# A column with more levels than this, each seen less than twice, names its rows.
_FEW_LEVELS = 10


def named_columns(table: Any) -> Any:
    """Return a pandas DataFrame whose column names are text, none of them twice."""
    table = as_pandas(table)
    names = list(map(str, table.columns))
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"the table has {count} columns named {name!r}")
    return table if names == list(table.columns) else table.set_axis(names, axis=1)


def require_columns(table: Any, names: list[str]) -> None:
    present = set(table.columns)
    if absent := [name for name in names if name not in present]:
        more = f", and {len(absent) - 5} more" if len(absent) > 5 else ""
        raise InputError(f"the rows lack the column {', '.join(map(repr, absent[:5]))}{more}")


def _text(value: Any) -> str:
    """Spell 2 and 2.0 alike, since a file may give either for the same category."""
    return str(int(value)) if isinstance(value, float) and value % 1 == 0 else str(value)


def _levels(name: str, column: Any) -> list[str] | None:
    if column.dtype.kind in "biufMm":
        return None
    if hasattr(column.dtype, "categories"):
        return list(map(_text, column.cat.remove_unused_categories().cat.categories))
    values = column.dropna().unique().tolist()
    if not any(isinstance(value, str) for value in values):
        return None
    if len(values) > max(_FEW_LEVELS, len(column) / 2):
        raise InputError(
            f"the column {name!r} has {len(values)} different texts in {len(column)} rows, so it "
            "is no category: make it the index, convert it to numbers, or leave it out"
        )
    levels = sorted(set(map(_text, values)))
    _warn_of_spellings(name, levels)
    return levels


def _warn_of_spellings(name: str, levels: list[str]) -> None:
    firsts: dict[str, str] = {}
    for level in levels:
        plain = unicodedata.normalize("NFKC", level).casefold().strip(" .")
        # Case tells genotypes such as Aa and AA apart.
        if len(plain) > 2 and firsts.setdefault(plain, level) != level:
            warn(
                f"The column {name!r} has both {firsts[plain]!r} and {level!r}, which are taken as "
                "two categories. If they are one, spell them alike."
            )
            return


def _indicators(name: str, column: Any, levels: list[str]) -> dict[str, Any]:
    import pandas as pd

    codes, found = pd.factorize(column)
    places = np.array([*(levels.index(t) if t in levels else -1 for t in map(_text, found)), -1])
    for row in np.flatnonzero(places[codes] < 0)[:1]:
        where = f"at {place_in(column, (row,))}"
        if codes[row] < 0:
            raise InputError(f"the column {name!r} has a missing value {where}")
        raise InputError(
            f"the column {name!r} has {_text(column.iloc[row])!r} {where}, a category that the "
            f"model has not seen. Known: {', '.join(levels[:30])}"
        )
    return {f"{name}[{level}]": places[codes] == k for k, level in enumerate(levels) if k}


def _numbers(name: str, column: Any) -> Any:
    import pandas as pd

    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    return real_array(column, f"the column {name!r}")


@attrs.frozen
class Design:
    """How each column of a table enters the matrix. Dates count in days."""

    #: By column, its levels, or None for a number. The first level has no indicator.
    levels: Mapping[str, list[str] | None]

    @classmethod
    def of(cls, table: Any) -> "Design":
        table = named_columns(table)
        kinds = zip(table.columns, table.dtypes, strict=True)
        return cls({n: None if t.kind in "biuf" else _levels(n, table[n]) for n, t in kinds})

    @property
    def sources(self) -> list[str]:
        """Return the table's column behind each of the matrix."""
        widths = {name: 1 if each is None else len(each) - 1 for name, each in self.levels.items()}
        return [name for name, width in widths.items() for _ in range(width)]

    def matrix(self, table: Any) -> Any:
        """Return a DataFrame of numbers, matching the columns by name."""
        import pandas as pd

        table, names = named_columns(table), list(self.levels)
        require_columns(table, names)
        table = table if list(table.columns) == names else table[names]
        if not any(self.levels.values()) and all(each.kind in "biuf" for each in table.dtypes):
            return table
        columns: list[tuple[str, Any]] = []
        for name, levels in self.levels.items():
            if levels is None:
                columns.append((name, _numbers(name, table[name])))
            else:
                columns += _indicators(name, table[name], levels).items()
        if not columns:
            raise InputError("no column of the table varies")
        values = np.column_stack([column for _, column in columns]).astype(float)
        return pd.DataFrame(values, table.index, [name for name, _ in columns])
