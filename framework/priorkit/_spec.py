"""Spec files: the keywords of `sample`, in TOML."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from priorkit._errors import InputError, unknown
from priorkit._files import read_reference
from priorkit._sample import keywords_of, sample


def read_spec(path: str | PathLike[str]) -> dict[str, Any]:
    """Return the keywords in a TOML file, with the files it names read in.

    File names are relative to the spec. Use as `sample(**read_spec("model.toml"))`.
    """
    path = Path(path)
    try:
        spec = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    for key in spec:
        if key not in keywords_of(sample):
            raise unknown(f"key in {path}", key, keywords_of(sample))
    return {key: _with_files(value, path.parent) for key, value in spec.items()}


def _with_files(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_with_files(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    if "file" in value:
        return read_reference(value, folder)
    return {key: _with_files(item, folder) for key, item in value.items()}
