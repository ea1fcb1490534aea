"""Arrays that NumPy and SciPy stored. Nothing is ever unpickled."""

import zipfile
from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import sparse

from priorkit._files.reference import Reference
from priorkit._foundations.errors import unknown


def choose_variable(names: Collection[str], reference: Reference) -> str:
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


def well_formed(matrix: Any) -> Any:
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
            return well_formed(sparse.load_npz(reference.path))
        with archive.open(f"{choose_variable(names, reference)}.npy") as file:
            return _read_array(file, reference)
