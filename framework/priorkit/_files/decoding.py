"""From bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import importlib
import re
from pathlib import Path

from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import check_fits

#: By suffix, the module that opens a compressed text table.
UNPACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_BYTES_A_CHARACTER = 15  # once it is split into cells
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive (if it is a workbook, name it .xlsx)",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook (save it as xlsx)",
    b"\x1f\x8b": "compressed (name it .csv.gz)",
    b"\x93NUMPY": "a NumPy array (name it .npy)",
    b"MATLAB 5.0 MAT": "a MATLAB file (name it .mat)",
    b"%%MatrixMarket": "a Matrix Market file (name it .mtx)",
    b"{\\rtf": "rich text (save it as plain text)",
    b"version https://git-lfs": "a Git LFS pointer (run git lfs pull)",
}
# Western words have few accents in a row. Other alphabets, read as Windows-1252, have little else.
_NOT_WESTERN = re.compile("[^\x00-\x7f\xa0]{4}|[\ufffd\u0192]|[\xc2\xc3][\xa1-\xbf]")


def _encoding_of(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_windows_1252(data: bytes, path: Path, advice: str) -> str:
    text = data.decode("cp1252", errors="replace")
    for number, line in enumerate(text.splitlines(), 1):
        if not line.isascii() and not line.lstrip().startswith("#") and _NOT_WESTERN.search(line):
            raise InputError(f"{path}, line {number}: neither UTF-8 nor Windows-1252; {advice}")
    return text


def _unpacked(path: Path) -> bytes:
    data = bytearray()
    with importlib.import_module(UNPACKERS[path.suffix.lower()]).open(path) as file:
        while chunk := file.read(1 << 24):
            data += chunk
            check_fits(_BYTES_A_CHARACTER * len(data), f"reading {path}", "save it as npy")
    return bytes(data)


def read_text(path: Path, encoding: str | None = None, advice: str = "save it as UTF-8") -> str:
    """Return the text of a file, with newlines for line ends."""
    data = _unpacked(path) if path.suffix.lower() in UNPACKERS else path.read_bytes()
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"cannot read {path} as text: it is {what}")
    encoding = encoding or _encoding_of(data)
    if encoding is None and 0 in data:
        raise InputError(f"cannot read {path} as text: it is binary, or damaged")
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"cannot read {path}: unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
            raise InputError(f"{path}, line {line}: not valid {encoding}; {advice}") from None
        text = _as_windows_1252(data, path, advice)
    # Joined files have a mark in the middle, and DOS ends a file with Ctrl-Z.
    return re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a"))
