from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from priorkit_ext.adaptation import StepSize
from priorkit_ext.maps import LinearMap
from priorkit_ext.memory import Owner
from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.precision import PrecisionFactor
from priorkit_ext.terms import PriorTerm
from priorkit_ext.types import Array, Indices, Shape

class StudentTerm(PriorTerm):
    def __init__(self, vector: Array | None = None) -> None: ...

class SmoothLpTerm(PriorTerm):
    def __init__(
        self,
        describe: Callable[[Shape], tuple[object, Indices, Array | None, int | None]],
        p: float,
        floor: float,
    ) -> None: ...
    def call_analysis_curvature(self, x: Array) -> Array: ...

class GmepTerm(PriorTerm):
    def __init__(
        self,
        describe: Callable[[Shape], object],
        scales: Array | None,
        log_hyperprior: Callable[[], float] | None,
    ) -> None: ...
    def call_squares(self, x: Array) -> Array: ...
    def call_analysis_curvature(self, x: Array) -> Array: ...

class Tuner(Move):
    def __init__(self, posterior: Posterior, function: Callable[[], object]) -> None: ...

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
    rows: int
    columns: int
    def __init__(
        self, shape: tuple[int, int], absolute: LinearMap | None, squared_norm: float, uniform: bool
    ) -> None: ...

class DiagonalMetric(MajorantMetric):
    def __init__(self, noise: DiagonalBound, prior: DiagonalBound | None, ridge: float) -> None: ...

class SymmetricMetric(MajorantMetric):
    def __init__(self, keeper: _Keeper, size: int, weight_count: int) -> None: ...

class Weights(Owner):
    size: int
    def __init__(
        self,
        posterior: Posterior,
        size: int,
        analysis_curvature: Callable[[Array], Array] | None = ...,
    ) -> None: ...

class LangevinMove(Move):
    def __init__(
        self,
        posterior: Posterior,
        here: MajorantMetric,
        there: MajorantMetric,
        weights: Weights | None,
        fixed: Array | None,
        step_size: StepSize,
        max_gradient: float,
    ) -> None: ...

def row_norms(u: Array, weights: Array) -> Array: ...
def add_column_sums(u: Array, z: Array, energy: Array, overlap: Array) -> None: ...

class RowStep(Owner):
    def __init__(
        self, eigenvalues: Array, capacity: int, max_gradient: float, generator: Generator
    ) -> None: ...
    def propose(
        self,
        u: Array,
        z: Array,
        noise_precision: float,
        steps: Array,
        weights: Array,
        metrics: Array,
    ) -> Array: ...
    def decide(
        self, log_prior_gains: Array, weights: Array, metrics: Array, squares: Array
    ) -> Array: ...

class Rotation(Owner):
    def __init__(self, matrix: Array, rank: int) -> None: ...
    def __call__(self, rows: Array) -> None: ...

class SiteMove(Move): ...

class Trade(SiteMove):
    def __init__(
        self,
        posterior: Posterior,
        rival: Posterior,
        atoms: LinearMap,
        starts: Indices,
        rows: Indices,
        entries: Array,
        relaxation: float,
        share: float,
    ) -> None: ...

class SiteSweep(SiteMove):
    def __init__(
        self,
        posterior: Posterior,
        columns: LinearMap,
        squares: Array,
        starts: Indices,
        rows: Indices,
        entries: Array,
        relaxation: float,
        positive: bool,
    ) -> None: ...

class StencilMap(LinearMap):
    def __init__(
        self, kernel: Array, shape: Shape, circular: bool, observed: NDArray[np.bool_] | None = ...
    ) -> None: ...

class SpreadMove(Move):
    def __init__(self, posterior: Posterior, scale: Parameter) -> None: ...

class Window(Owner):
    def __init__(self, capacity: int) -> None: ...

class SpikeMoves(Owner):
    def __init__(
        self, window: Window, lags: Sequence[int], kinds: Sequence[int], reach: int, tries: int
    ) -> None: ...

class WindowSweep(Move):
    def __init__(
        self,
        posterior: Posterior,
        band: PrecisionFactor,
        spikes: SpikeMoves,
        law: Array,
        effort: Array,
        extra: int,
    ) -> None: ...
