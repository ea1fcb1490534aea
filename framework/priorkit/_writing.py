"""Writes files whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from priorkit._errors import InputError


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {os.strerror(error.errno) if error.errno else error}")


def _new_sibling(path: Path) -> Path:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    sibling = path.with_name(f".{secrets.token_hex(6)}.partial{path.suffix}")
    try:
        sibling.touch(exist_ok=False)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return sibling


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before any long work."""
    _new_sibling(Path(path)).unlink()


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary file, which takes the place of `path` once it is complete."""
    target = Path(path)
    temporary = _new_sibling(target)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise _cannot_write(target, error) from None
    finally:
        temporary.unlink(missing_ok=True)
