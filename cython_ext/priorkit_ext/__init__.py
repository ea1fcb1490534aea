"""The native engine of priorkit. The ``.pxd`` files beside this one are its contract."""

from pathlib import Path

#: Rises when a released ``.pxd`` contract changes. Keep it equal to the one in abi.pxd.
ABI = 1


def include_directory() -> str:
    """Return the directory to give Cython with ``-I``, so that it finds the ``.pxd`` files."""
    return str(Path(__file__).resolve().parent.parent)
