"""MATLAB files, of format 7.3 too."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from priorkit._files.matlab_tags import check_tags
from priorkit._files.reference import Reference
from priorkit._files.stored import choose_variable, well_formed

_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")


def read_matlab(reference: Reference) -> Any:
    import h5py
    from scipy.io import loadmat

    if h5py.is_hdf5(reference.path):
        with h5py.File(reference.path, "r") as file:
            nodes = dict(_hdf5_variables(file))
            return _from_hdf5(nodes[choose_variable(nodes, reference)])
    check_tags(reference.path.read_bytes())
    wanted = reference.variable and [reference.variable.partition(".")[0]]
    variables = dict(_variables(loadmat(reference.path, variable_names=wanted, spmatrix=False)))
    if wanted and not variables:  # for the list of what there is
        variables = dict(_variables(loadmat(reference.path, spmatrix=False)))
    return well_formed(variables[choose_variable(variables, reference)])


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
    return well_formed(sparse.csc_array((numbers(node["data"]), rows, starts), shape))
