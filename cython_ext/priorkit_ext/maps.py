"""The Python side of maps.pxd."""

from priorkit_ext.engine.native import (
    AdjustedMap,
    CumulativeSumMap,
    DenseMap,
    DiagonalMap,
    LinearMap,
    ProductMap,
    PythonMap,
    SelectedRowsMap,
    SparseMap,
)

__all__ = [
    "AdjustedMap",
    "CumulativeSumMap",
    "DenseMap",
    "DiagonalMap",
    "LinearMap",
    "ProductMap",
    "PythonMap",
    "SelectedRowsMap",
    "SparseMap",
]
