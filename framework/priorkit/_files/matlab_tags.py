"""Checks the structure of a MATLAB file of version 5 to 7.

SciPy's reader trusts the type of each element, and crashes the interpreter on a damaged one.
"""

import math
import struct
import zlib
from collections.abc import Iterator

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _COMPLEX_FLAG = 5, 0x800
#: By class of array: how many plain elements it has, its flags, shape and name included.
_PLAIN_PARTS = {1: 3, 2: 5, 3: 6, 4: 4, 5: 6, **dict.fromkeys(range(6, 16), 4)}


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small element shares its eight bytes with its tag
            yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check(kind: int, content: memoryview, order: str) -> None:
    if kind == _COMPRESSED:
        parts = list(_elements(memoryview(zlib.decompress(content)), order))
    elif kind == _MATRIX and content:
        parts = list(_elements(content, order))
        (flags,) = struct.unpack_from(f"{order}I", content, 8)
        count = _PLAIN_PARTS.get(flags & 0xFF, 1) + bool(flags & _COMPLEX_FLAG)
        plain = [len(part) for kind, part in parts[:count] if kind in _PLAIN_TYPES]
        if len(plain) < count or plain[0] != 8 or (count > 2 and plain[1] < 4):
            raise ValueError("an array lacks one of its parts")
        if count > 2 and flags & 0xFF != _SPARSE:
            shape = struct.unpack_from(f"{order}{plain[1] // 4}I", parts[1][1])
            if math.prod(shape) > len(content):  # or SciPy would first fill gigabytes
                raise ValueError(f"an array of shape {shape} has only {len(content)} bytes")
    elif kind == _MATRIX or kind in _PLAIN_TYPES:
        return
    else:
        raise ValueError(f"an element has the unknown type {kind}")
    for part in parts:
        _check(*part, order)


def check_tags(data: bytes) -> None:
    """Raise an exception if the file is damaged. Version 4 has no tags, and passes."""
    if 0 not in data[:4]:
        order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
        for element in _elements(memoryview(data)[_HEADER_BYTES:], order):
            _check(*element, order)
