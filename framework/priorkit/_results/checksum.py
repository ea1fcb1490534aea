"""A checksum at the end of a result file.

HDF5 returns damaged numbers in silence, and damaged metadata can hang it. It ignores what follows
its own data, so other programs still open the file, and it drops the checksum if they change it.
"""

import os
import zlib
from pathlib import Path
from typing import BinaryIO

from priorkit._foundations.errors import InputError

_MARK = b"\npriorkit crc32 "
_LENGTH = len(_MARK) + 8
_CHUNK = 1 << 22


def _trailer(file: BinaryIO, size: int) -> bytes:
    file.seek(0)
    checksum = 0
    for start in range(0, size, _CHUNK):
        checksum = zlib.crc32(file.read(min(_CHUNK, size - start)), checksum)
    return _MARK + b"%08x" % checksum


def seal(file: BinaryIO) -> None:
    trailer = _trailer(file, file.seek(0, os.SEEK_END))
    file.write(trailer)


def verify(path: Path) -> None:
    """Refuse a file that has a checksum and does not match it."""
    with path.open("rb") as file:
        size = file.seek(max(file.seek(0, os.SEEK_END) - _LENGTH, 0))
        stored = file.read()
        if stored.startswith(_MARK) and stored != _trailer(file, size):
            raise InputError(f"cannot read {path}: it is damaged (its checksum does not match)")
