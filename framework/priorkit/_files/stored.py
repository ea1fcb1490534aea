"""Arrays that NumPy, SciPy and MATLAB stored. Nothing is ever unpickled."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from priorkit._errors import unknown
from priorkit._files.matlab_tags import check_tags
from priorkit._files.reference import Reference

_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")


def _choose(names: Collection[str], reference: Reference) -> str:
    """Return the variable that is asked for, the only one, or that named as the spec's key is."""
    if reference.variable is not None:
        if reference.variable not in names:
            raise unknown(f"array of numbers in {reference.path}:", reference.variable, names)
        return reference.variable
    if not names:
        raise reference.error("it has no array of numbers")
    if len(names) == 1:
        return next(iter(names))
    if reference.use in names:
        return reference.use
    listed = ", ".join(map(repr, sorted(names)))
    raise reference.error(f"choose among its arrays {listed} with the key variable")


def _read_array(file: Any, reference: Reference) -> Any:
    try:
        return np.lib.format.read_array(file, allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" in str(error):
            raise reference.error(
                "it holds pickled objects, which can run code: save an array of floats"
            ) from None
        raise


def _well_formed(matrix: Any) -> Any:
    """Check the indices, which SciPy's native code would otherwise follow anywhere."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():  # passed over when there are no entries
            raise ValueError("its index pointers fall")
    return matrix


def read_npy(reference: Reference) -> Any:
    with reference.path.open("rb") as file:
        return _read_array(file, reference)


def read_npz(reference: Reference) -> Any:
    with zipfile.ZipFile(reference.path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if {"format", "shape", "data"} <= set(names) and reference.variable is None:
            return _well_formed(sparse.load_npz(reference.path))
        with archive.open(f"{_choose(names, reference)}.npy") as file:
            return _read_array(file, reference)


def read_matrix_market(reference: Reference) -> Any:
    from scipy.io import mmread

    # SciPy's parser stops at the first odd character of a number, and so would read 1,5 as 1.
    data = reference.path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    banner, *lines = data.split(b"\n")
    words = banner.lower().split()
    if len(words) < 5 or words[0] != b"%%matrixmarket":
        raise reference.error("it does not begin with a %%MatrixMarket banner", 1)
    if words[3] == b"complex":
        raise reference.error("it is complex; only real numbers are supported")
    real = rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
    value = {b"integer": rb"[-+]?\d+", b"pattern": b""}.get(words[3], real)
    entry = re.compile((rb"\d+\s+\d+(\s+|$)" if words[2] == b"coordinate" else b"") + value)
    rows = ((n, row) for n, line in enumerate(lines, 2) if (row := line.strip())[:1] not in b"%")
    number, sizes = next(rows, (1, b""))
    if not re.fullmatch(rb"[1-9]\d*\s+[1-9]\d*(\s+\d+)?", sizes):
        raise reference.error("the numbers of rows and columns must come first", number)
    if words[4] != b"general" and len(set(sizes.split()[:2])) > 1:
        raise reference.error("a matrix with a symmetry must be square", number)
    for number, row in rows:
        if not entry.fullmatch(row):
            problem = f"{row.decode('latin-1')!r:.80} is not an entry of the kind the banner names"
            raise reference.error(problem, number)
    return mmread(io.BytesIO(data + b"\n"))


def read_matlab(reference: Reference) -> Any:
    import h5py
    from scipy.io import loadmat

    if h5py.is_hdf5(reference.path):
        with h5py.File(reference.path, "r") as file:
            nodes = dict(_hdf5_variables(file))
            return _from_hdf5(nodes[_choose(nodes, reference)])
    check_tags(reference.path.read_bytes())
    wanted = reference.variable and [reference.variable.partition(".")[0]]
    variables = dict(_variables(loadmat(reference.path, variable_names=wanted)))
    if wanted and not variables:  # for the list of what there is
        variables = dict(_variables(loadmat(reference.path)))
    return _well_formed(variables[_choose(variables, reference)])


def _variables(contents: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the numeric arrays, with the fields of a struct as "name.field"."""
    for name, value in contents.items():
        if name.startswith("__") or not hasattr(value, "dtype"):
            continue
        if value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _variables(fields, f"{prefix}{name}.")
        elif value.dtype.kind in "biufc":
            yield prefix + name, value


def _hdf5_variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, node in group.items():
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if kind == "struct":
            yield from _hdf5_variables(node, f"{prefix}{name}.")
        elif kind.startswith(_MATLAB_NUMBERS) and not node.attrs.get("MATLAB_empty"):
            yield prefix + name, node


def _from_hdf5(node: Any) -> Any:
    """Read a variable of format 7.3, whose axes are stored in reverse."""

    def numbers(dataset: Any) -> Any:
        array = dataset[()]
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    if "MATLAB_sparse" not in node.attrs:
        return numbers(node).T
    starts = node["jc"][()].astype(np.int64)
    shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
    if "data" not in node:
        return sparse.csc_array(shape)
    rows = node["ir"][()].astype(np.int64)
    return _well_formed(sparse.csc_array((numbers(node["data"]), rows, starts), shape))
