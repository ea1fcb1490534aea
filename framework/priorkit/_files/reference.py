"""A spec's reference to a file, such as { file = "a.csv", column = "y" }."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.types import Shape

#: A name, or a position counted from 1.
Column = str | int


def _is_column(value: Any) -> bool:
    return type(value) is str or (type(value) is int and value >= 1)


def _are_columns(value: Any) -> bool:
    return all(map(_is_column, value if isinstance(value, list) else [value]))


def _are_codes(value: Any) -> bool:
    codes = value if isinstance(value, list) else [value]
    return all(type(code) in (str, int, float) for code in codes)


_COLUMN = (_is_column, "a name, or a position counted from 1")
_COLUMNS = (_are_columns, "a list of names, or of positions counted from 1")
_FLAG = (lambda value: type(value) is bool, "true or false")
_TEXT = (lambda value: type(value) is str and value != "", "text in quotes")
KEYS: dict[str, tuple[Any, str]] = {
    "file": _TEXT,
    "column": _COLUMN,
    "columns": _COLUMNS,
    "exclude": _COLUMNS,
    "index": _COLUMN,
    "row": _COLUMN,
    "missing_values": (_are_codes, 'a code or a list of them, such as ["***", -99.99]'),
    "header": _FLAG,
    "skip": (lambda value: type(value) is int and value >= 0, "a number of rows"),
    "transpose": _FLAG,
    "separator": (lambda value: type(value) is str and len(value) == 1, "one character"),
    "decimal": (lambda value: value in (".", ","), '"." or ","'),
    "encoding": _TEXT,
    "sheet": _COLUMN,
    "variable": _TEXT,
}


def _as_tuple(value: Any) -> tuple[Column, ...] | None:
    return None if value is None else tuple(value if isinstance(value, list) else [value])


@attrs.frozen(kw_only=True)
class Reference:
    """The keys that the user gave (None if left out), and what the data are wanted for.

    use: the key of the spec at which the reference stands.
    gaps: whether missing values are allowed.
    wide: whether the spec says that the data have two or more axes.
    text: whether a column may hold text. Those named in `categories` are always read as such.
    """

    path: Path
    use: str
    gaps: bool = False
    wide: bool = False
    text: bool = False
    categories: tuple[str, ...] = ()
    column: Column | None = None
    columns: tuple[Column, ...] | None = attrs.field(default=None, converter=_as_tuple)
    exclude: tuple[Column, ...] | None = attrs.field(default=None, converter=_as_tuple)
    index: Column | None = None
    row: Column | None = None
    missing_values: tuple[str | float, ...] | None = attrs.field(default=None, converter=_as_tuple)
    header: bool | None = None
    skip: int | None = None
    transpose: bool | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: Column | None = None
    variable: str | None = None

    def given(self) -> list[str]:
        return [key for key in KEYS if getattr(self, key, None) is not None]

    def mentioned(self) -> list[Column]:
        """Return every column that the keys mention."""
        columns = [self.column, self.index, *(self.columns or ()), *(self.exclude or ())]
        return [column for column in columns if column is not None]

    def is_vector(self, shape: Shape) -> bool:
        """Tell whether a matrix stands for a vector, in a format that has only matrices."""
        if self.use == "operator" or len(shape) != 2 or 1 not in shape:
            return False
        return self.column is not None or not self.wide

    def error(self, problem: str, row: int | None = None, column: str | None = None) -> InputError:
        """Return the error for a place in the table. Rows count as an editor shows them."""
        down, across = ("column", "row") if self.transpose else ("row", "column")
        place = ([] if row is None else [f"{down} {row}"]) + (
            [f"{across} {column}"] if column else []
        )
        return InputError(f"{', '.join([str(self.path), *place])}: {problem}")


def parse_reference(keys: Mapping[str, Any], folder: Path, **context: Any) -> Reference:
    """Check the keys, and find the file."""
    where = f"the file reference of {context['use']}"
    for key, value in keys.items():
        if key not in KEYS:
            raise unknown(f"key in {where}:", key, KEYS)
        is_valid, wanted = KEYS[key]
        if not is_valid(value):
            raise InputError(f"in {where}, {key} must be {wanted}, not {value!r}")
    if "file" not in keys:
        raise InputError(f'{where} needs the key "file"')
    if "column" in keys and ("columns" in keys or "exclude" in keys):
        raise InputError(f"in {where}, column cannot go with columns or exclude")
    options = {key: value for key, value in keys.items() if key != "file"}
    return Reference(path=existing_file(locate(keys["file"], folder)), **options, **context)


def locate(name: str, folder: Path) -> Path:
    """Return the path that a spec in `folder` means. Either slash separates folders."""
    if any(character < " " for character in name):
        raise InputError(
            f"the file name {name!r} has a control character: in double quotes a backslash is an "
            "escape, so write / or use single quotes"
        )
    return folder / os.path.expanduser(name.replace("\\", "/"))


def existing_file(path: Path) -> Path:
    """Return `path` if it is a readable file with something in it."""
    try:
        if path.is_dir():
            raise InputError(f"cannot read {path}: it is a folder")
        if not path.is_file():
            names = os.listdir(path.parent) if path.parent.is_dir() else []
            folded = {name.casefold(): name for name in names}
            nearest = difflib.get_close_matches(path.name.casefold(), folded, n=1, cutoff=0.75)
            hint = f". Did you mean {folded[nearest[0]]!r}?" if nearest else ""
            raise InputError(f"cannot read {path}: there is no such file{hint}")
        with path.open("rb") as file:
            if not file.read(1):
                raise InputError(f"cannot read {path}: it is empty")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return path
