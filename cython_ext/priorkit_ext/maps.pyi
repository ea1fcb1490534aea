from collections.abc import Callable
from typing import Any

from priorkit_ext.memory import Owner
from priorkit_ext.types import Array, Indices

class LinearMap(Owner):
    rows: int
    columns: int
    def apply(self, x: Array) -> Array: ...
    def apply_adjoint(self, r: Array) -> Array: ...
    def squared_column_norms(self) -> Array: ...

class DiagonalMap(LinearMap):
    def __init__(self, diagonal: Array) -> None: ...

class DenseMap(LinearMap):
    def __init__(self, matrix: Array, start: Indices, stop: Indices) -> None: ...

class SparseMap(LinearMap):
    def __init__(self, matrix: Any) -> None: ...

class CumulativeSumMap(LinearMap):
    def __init__(self, size: int) -> None: ...

class AdjustedMap(LinearMap):
    def __init__(self, inner: LinearMap, centre: Array, gain: Array) -> None: ...

class SelectedRowsMap(LinearMap):
    def __init__(self, inner: LinearMap, chosen: Indices) -> None: ...

class ProductMap(LinearMap):
    def __init__(self, outer: LinearMap, inner: LinearMap) -> None: ...

class PythonMap(LinearMap):
    def __init__(
        self,
        rows: int,
        columns: int,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
    ) -> None: ...
