from typing import Protocol

from priorkit_ext.maps import LinearMap
from priorkit_ext.memory import Owner
from priorkit_ext.precision import PrecisionFactor
from priorkit_ext.types import Array

class _Keeper(Protocol):
    def set_weights(self, weights: Array) -> bool: ...
    def whiten(self, vector: Array) -> Array: ...

class MajorantMetric(Owner):
    size: int
    weight_count: int

class CholeskyMetric(MajorantMetric):
    def __init__(
        self, factor: PrecisionFactor, stacked: bool, uniform: bool, ridge: float
    ) -> None: ...

class DiagonalBound(Owner):
    def __init__(
        self, shape: tuple[int, int], absolute: LinearMap | None, squared_norm: float, uniform: bool
    ) -> None: ...

class DiagonalMetric(MajorantMetric):
    def __init__(self, noise: DiagonalBound, prior: DiagonalBound | None, ridge: float) -> None: ...

class SymmetricMetric(MajorantMetric):
    def __init__(self, keeper: _Keeper, size: int, weight_count: int) -> None: ...
