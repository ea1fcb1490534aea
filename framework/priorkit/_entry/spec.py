"""Spec files: the keywords of `sample`, in TOML. A spec holds data and names, never code."""

import inspect
import re
import tomllib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from priorkit import _files
from priorkit._entry.sample import sample
from priorkit._files.decoding import read_text
from priorkit._files.reference import existing_file, locate, parse_reference
from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.writing import as_path
from priorkit._registry.components import spec_fields
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit.contracts import Traits

_LIKE_Y = ("weights", "offset")
#: Slips that TOML's own messages do not explain.
_SLIPS = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'write plain quotes ("), not typographic ones',
    r"=\s*(True|TRUE|False|FALSE)\b": "write true and false in lower case",
    r"=\s*-?\d+,\d": "write numbers with a decimal point, and without commas",
    r"=\s*-?\.\d": "write a digit before the decimal point",
    "\u2212": "write a plain minus sign (-)",
    r'"[^"]*\\': "write / in paths, or put them in single quotes",
    r"=\s*(?!true|false|inf|nan)[^\W\d]": "put text in quotes",
    r"^\s*\w+\s*:|\{[^=]*:": "write key = value",
}


def read_spec(path: str | PathLike[str]) -> dict[str, Any]:
    """Return the keywords in a TOML file, with the files it names read in.

    File names are relative to the spec. Use as `sample(**read_spec("model.toml"))`.
    """
    path = existing_file(as_path(path))
    return resolved(_parse(path), path.parent, str(path))


def _takes_text(spec: dict[str, Any]) -> set[str]:
    """Return the keys whose files may have columns of text."""

    def flags(kind: str) -> Traits:
        name = spec[kind].get("name") if isinstance(spec.get(kind), dict) else spec.get(kind)
        entry = registry().entries[kind].get(name) if isinstance(name, str) else None
        return traits_of(entry and entry.component, kind)

    if flags("recipe").takes_table:
        return {"y", "operator"}
    return {"y"} if flags("likelihood").two_valued else set()


def resolved(spec: dict[str, Any], folder: Path, source: str) -> dict[str, Any]:
    """Return the keywords of a parsed spec, with data in place of its references to files."""
    _check_keys(spec, source)
    if isinstance(spec.get("checkpoint"), str):
        spec["checkpoint"] = str(locate(spec["checkpoint"], folder).absolute())
    if isinstance(spec.get("y"), str):
        spec["y"] = {"file": spec["y"]}

    batched = "batch_axis" in spec
    read: dict[str, Any] = {"y": None}
    gaps = spec.get("missing", "unobserved" if "recipe" in spec else None) == "unobserved"
    text = _takes_text(spec)
    if "y" in spec:
        read["y"] = _with_files(spec["y"], "y", folder, gaps, batched, "y" in text)
    # A kernel of one row blurs an image along its rows, but is just a vector for a series.
    stacked = (
        isinstance(spec.get("y"), list) and _table(spec.get("operator")).get("name") == "stack"
    )
    image = _axes(read["y"]) - batched - stacked > 1
    for key in spec.keys() - {"y", "checkpoint"}:
        read[key] = _with_files(spec[key], key, folder, gaps and key in _LIKE_Y, image, key in text)
    places = [(spec, read)]
    if isinstance(spec.get("parts"), dict) and isinstance(read["parts"], dict):
        places += [(_table(own), read["parts"][name]) for name, own in spec["parts"].items()]
    for named, found in places:
        if _same_file(spec.get("y"), named.get("operator"), folder):
            _refuse_y_among_columns(found["operator"], read["y"], _table(spec["y"])["file"])
            if _same_rows(spec["y"], named["operator"]):
                found["operator"] = _labelled_like(found["operator"], read["y"])
    return {key: read.get(key, value) for key, value in spec.items()}


def named_files(path: Path) -> list[Path]:
    """Return every file that a spec may read, whether or not it is there."""

    def names(value: Any, key: str) -> Iterator[str]:
        if isinstance(value, dict):
            yield from (name for inner, item in value.items() for name in names(item, inner))
        elif isinstance(value, list):
            yield from (name for item in value for name in names(item, key))
        elif isinstance(value, str) and (key in ("file", "y") or _files.names_a_file(value)):
            yield value

    try:
        spec = _parse(existing_file(as_path(path)))
        return [locate(name, as_path(path).parent) for name in names(spec, "")]
    except InputError:  # reading it will say what is wrong
        return []


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path)
    # Text pasted from a web page is often indented by no-break spaces.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda match: match[1] or " ", text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = (
            text.split("\n")[int(number[1]) - 1] if number else text.rpartition("\n")[2]
        ).strip()
        hints = [f"; {hint}" for pattern, hint in _SLIPS.items() if re.search(pattern, line)]
        shown = f" in {line!r:.100}" if line else ""
        raise InputError(f"{path} is not valid TOML: {error}{shown}{''.join(hints[:1])}") from None


def _check_keys(spec: dict[str, Any], path: str) -> None:
    parameters = inspect.signature(sample).parameters.values()
    keys = [
        key.name for key in parameters if key.kind != key.VAR_KEYWORD and key.name != "executor"
    ]
    if not spec:
        raise InputError(f"{path} has no keys: it needs at least a prior")
    for key, value in spec.items():
        if key == "executor":
            raise InputError(
                f"{path} cannot name an executor: pass it in Python, or use --scheduler"
            )
        if key not in keys:
            raise unknown(f"key in {path}", key, keys)
        for inner in _foreign_keys(key, value):
            if inner in keys:
                raise InputError(
                    f"in {path}, {inner} has fallen into the table [{key}]: move it to the top of "
                    "the file, above the first [table]"
                )


def _foreign_keys(kind: str, table: Any) -> list[str]:
    """Return the keys in a component's table that the component does not have."""
    if not isinstance(table, dict) or not isinstance(table.get("name"), str):
        return []
    entry = registry().entries.get(kind, {}).get(table["name"])
    return [key for key in table if entry and key not in spec_fields(entry.component)]


def _axes(y: Any) -> int:
    return 1 + _axes(y[0]) if isinstance(y, list) and y else int(getattr(y, "ndim", 0))


def _with_files(
    value: Any, key: str, folder: Path, gaps: bool = False, wide: bool = False, text: bool = False
) -> Any:
    """Return the value of `key`, with data in place of each reference to a file."""
    if isinstance(value, str) and key not in ("name", "label") and _files.names_a_file(value):
        value = {"file": value}
    if isinstance(value, list):
        return [_with_files(item, key, folder, gaps, wide) for item in value]
    if not isinstance(value, dict):
        return value
    if key == "parts":  # the user names these
        return {name: _with_files(own, "", folder, gaps, wide) for name, own in value.items()}
    if "file" in value or key == "y":
        key = "operator" if key == "of" else key
        return _files.read(parse_reference(value, folder, use=key, gaps=gaps, wide=wide, text=text))
    return {inner: _with_files(item, inner, folder, gaps, wide) for inner, item in value.items()}


def _table(value: Any) -> dict[str, Any]:
    if isinstance(value, str) and _files.names_a_file(value):
        return {"file": value}
    return value if isinstance(value, dict) else {}


def _same_file(one: Any, other: Any, folder: Path) -> bool:
    names = [_table(value).get("file") for value in (one, other)]
    if None in names:
        return False
    first, second = (locate(str(name), folder) for name in names)
    return first.samefile(second)


def _same_rows(one: Any, other: Any) -> bool:
    keys = ("sheet", "skip", "transpose")
    return all(_table(one).get(key) == _table(other).get(key) for key in keys)


def _refuse_y_among_columns(operator: Any, y: Any, name: str) -> None:
    if not hasattr(operator, "__array__") or np.ndim(y) not in (1, 2):
        return
    if np.shape(operator)[:1] == y.shape[:1]:
        matrix = np.reshape(np.asarray(operator), (len(y), -1))
        for signal in np.reshape(np.asarray(y), (len(y), -1)).T:
            seen = signal == signal
            if (matrix[seen] == signal[seen, None]).all(axis=0).any():
                raise InputError(f"the operator from {name} has y among its columns: exclude it")


def _labelled_like(operator: Any, y: Any) -> Any:
    """Give the operator the row labels of y: the two may have taken theirs from other columns."""
    if hasattr(operator, "columns") and hasattr(y, "iloc") and len(y) == len(operator):
        return operator.set_axis(y.index)
    return operator
