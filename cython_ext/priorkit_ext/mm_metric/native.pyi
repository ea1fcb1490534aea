from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from priorkit_ext.adaptation import StepSize
from priorkit_ext.maps import LinearMap
from priorkit_ext.memory import Owner
from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.precision import PrecisionFactor
from priorkit_ext.terms import HyperpriorTerm, PriorTerm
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

class VariationTerm(SmoothLpTerm):
    def __init__(
        self,
        describe: Callable[[Shape], tuple[object, Indices, Array | None, int | None]],
        floor: float,
        layout: Callable[[Shape], Shape | None],
        gain: float,
        bending: float,
    ) -> None: ...

class GmepTerm(PriorTerm):
    def __init__(
        self,
        describe: Callable[[Shape], object],
        scales: Array | None,
        hyperprior: HyperpriorTerm | None,
    ) -> None: ...
    def call_analysis_curvature(self, x: Array) -> Array: ...

class ScaleRedraw(Move):
    def __init__(self, posterior: Posterior, scales: Array, hyperprior: HyperpriorTerm) -> None: ...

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

class RowStep(Owner):
    def __init__(
        self, channels: int, capacity: int, max_gradient: float, generator: Generator
    ) -> None: ...

class Rotation(Owner):
    def __init__(self, matrix: Array, rank: int) -> None: ...

class Eigenbasis(Owner):
    channels: int
    def __init__(
        self, values: Array, forward: Rotation, back: Rotation, centres: Array, count: int
    ) -> None: ...
    def call_enter(self, rows: Array) -> None: ...

class RowPenalty(Owner):
    def __init__(self, function: Callable[[Array, slice], tuple[Array, Array]]) -> None: ...

class GmepPenalty(RowPenalty):
    def __init__(self, term: GmepTerm) -> None: ...

class RowSweep(Move):
    def __init__(
        self,
        posterior: Posterior,
        basis: Eigenbasis,
        penalty: RowPenalty,
        seen: Array,
        gain: float,
        metric: str,
        step: float,
        target: float,
        max_gradient: float,
        length: int,
        redraw: ScaleRedraw | None,
    ) -> None: ...
    def set_basis(self, basis: Eigenbasis) -> None: ...

class SiteMove(Move): ...

class AtomMove(SiteMove):
    def __init__(
        self,
        posterior: Posterior,
        rival: Posterior,
        atoms: LinearMap,
        starts: Indices,
        rows: Indices,
        entries: Array,
        relaxation: float,
    ) -> None: ...

class Trade(AtomMove): ...
class SparseTrade(AtomMove): ...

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
