"""Reads the data files that a spec names. docs/files.md has the rules."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from priorkit._files import delimited, images, matlab, matrix_market, parquet, stored, workbook
from priorkit._files.cells import code_as_number
from priorkit._files.decoding import UNPACKERS
from priorkit._files.layout import find_table
from priorkit._files.reference import Reference
from priorkit._files.selection import choose_positions, select
from priorkit._foundations.arrays import real_array
from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import check_fits
from priorkit._foundations.pairs import as_pairs, from_pairs, is_complex

_CHOICE = ("column", "columns", "exclude")
_TABLE = (*_CHOICE, "index", "header", "skip", "transpose", "decimal", "row")


def _read_text(reference: Reference) -> Any:
    return select(find_table(delimited.read_grid(reference), reference), reference)


def _read_workbook(reference: Reference) -> Any:
    return select(find_table(workbook.read_grid(reference), reference), reference)


def _read_parquet(reference: Reference) -> Any:
    return select(parquet.read_table(reference), reference)


#: By suffix: what the format is called, its reader, and the keys that apply to it.
_TEXT = ("a text table", _read_text, (*_TABLE, "separator", "encoding"))
_FORMATS: dict[str, tuple[str, Callable[[Reference], Any], tuple[str, ...]]] = {
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat", *UNPACKERS), _TEXT),
    **dict.fromkeys((".xlsx", ".xlsm"), ("an Excel workbook", _read_workbook, (*_TABLE, "sheet"))),
    ".npy": ("a NumPy array", stored.read_npy, (*_CHOICE, "transpose")),
    ".npz": ("a NumPy archive", stored.read_npz, (*_CHOICE, "transpose", "variable")),
    ".mat": ("a MATLAB file", matlab.read_matlab, (*_CHOICE, "transpose", "variable")),
    ".mtx": ("a Matrix Market file", matrix_market.read_matrix_market, (*_CHOICE, "transpose")),
    ".png": ("a PNG image", images.read_png, ()),
    **dict.fromkeys((".jpg", ".jpeg"), ("a JPEG image", images.read_jpeg, ())),
    ".parquet": ("a Parquet file", _read_parquet, (*_CHOICE, "index", "row")),
    **dict.fromkeys((".tif", ".tiff"), ("a TIFF image", images.read_tiff, ())),
}
_ADVICE = {
    **dict.fromkeys((".pkl", ".pickle", ".joblib", ".pt"), "pickles can run code; save it as npy"),
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), "save it as xlsx or CSV"),
    **dict.fromkeys((".gif", ".bmp", ".webp"), "save it as PNG or TIFF"),
    **dict.fromkeys((".json", ".h5", ".hdf5", ".nc", ".rds"), "save it as CSV or npy"),
    ".zip": "unpack it first",
}


def names_a_file(text: str) -> bool:
    """Tell a data file's name from other words, by its suffix."""
    return text.lower().endswith((*_FORMATS, *_ADVICE))


def read(reference: Reference) -> Any:
    """Return an array, a sparse matrix, or a pandas object if the file has names for the data."""
    path = reference.path
    suffix = path.suffix.lower()
    if suffix in _ADVICE:
        raise InputError(f"cannot read {path}: {_ADVICE[suffix]}")
    kind, reader, keys = _FORMATS.get(suffix, _TEXT)
    for key in reference.given():
        if key not in (*keys, "missing_values"):
            raise InputError(f"{path} is {kind}, to which the key {key!r} does not apply")
    try:
        data = reader(reference)
        return data if "index" in keys else _checked(data, reference)
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"cannot read {path}: it is damaged, or too large for memory") from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"cannot read {path}: it is damaged, or not {kind} ({type(error).__name__}: {error})"
        ) from error


def _checked(data: Any, reference: Reference) -> Any:
    if reference.transpose:
        data = data.T
    if any(key in _CHOICE for key in reference.given()):
        if data.ndim != 2:
            raise InputError(f"{reference.path} has shape {data.shape}, so it has no columns")
        data = data.tocsc() if sparse.issparse(data) else data
        data = data[:, choose_positions(reference, None, range(data.shape[1]))]
    if sparse.issparse(data):
        if reference.use == "operator" and not reference.missing_values:
            return data
        check_fits(8 * math.prod(data.shape), f"{reference.path} as a dense array", "read a part")
        data = data.toarray()
    if codes := [
        n for code in reference.missing_values or () if (n := code_as_number(code)) is not None
    ]:
        # In the file's own precision, -99.99 may be another number.
        precision = data.dtype if data.dtype.kind in "fc" else float
        data = np.where(np.isin(data, np.array(codes, precision)), np.nan, data)
    name, gaps = str(reference.path), reference.gaps
    if is_complex(data):
        array = from_pairs(as_pairs(data, name, gaps))
    else:
        array = np.array(real_array(data, name, gaps))
    return array.ravel() if reference.is_vector(array.shape) else array
