"""Writes files whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from priorkit._foundations.errors import InputError


def as_path(path: str | os.PathLike[str]) -> Path:
    """Return what the user gave as a file's name."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the name of a file, not {path!r:.80}")
    return Path(os.path.expanduser(name))


def _cannot_write(path: Path, error: OSError) -> InputError:
    reason = os.strerror(error.errno) if error.errno else str(error)
    if error.errno == errno.ENOENT:
        reason = f"there is no folder {path.parent}"
    elif error.errno in (errno.ENOSPC, errno.EDQUOT):
        reason = "the disk is full"
    kept = "; the earlier file is unchanged" if os.path.isfile(path) else ""
    return InputError(f"cannot write {path}: {reason}{kept}")


@contextlib.contextmanager
def _beside(path: Path) -> Iterator[tuple[Path, Path]]:
    """Yield the file that `path` leads to, and a temporary one in the same folder."""
    try:
        target = Path(os.path.realpath(path))  # so that a link stays a link
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        temporary = target.with_name(f".{secrets.token_hex(6)}.partial{path.suffix}")
        temporary.touch(exist_ok=False)
        try:
            yield target, temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None


def refuse_replacing(output: Path | None, needed: Iterable[Path], reason: str) -> None:
    """Refuse an output that is one of the files that are needed, by whatever path."""
    if output is None:
        return
    target = as_path(output)
    for path in map(as_path, needed):
        both_exist = target.exists() and path.exists()
        if target.samefile(path) if both_exist else target.resolve() == path.resolve():
            raise InputError(f"cannot write {output}: {reason}. Choose another name.")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before any long work."""
    with _beside(as_path(path)) as (_, temporary):
        temporary.write_bytes(bytes(4096))  # a full disk may still have room for an empty file


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary file, which takes the place of `path` once it is complete."""
    with _beside(as_path(path)) as (target, temporary):
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            with contextlib.suppress(OSError):  # some file systems have no permissions
                shutil.copymode(target, temporary)
        temporary.replace(target)
        _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, on the systems that allow it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def for_spreadsheets(text: str) -> bytes:
    """Without a byte-order mark, Excel takes UTF-8 for the local code page."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
