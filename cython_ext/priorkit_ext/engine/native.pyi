from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import Any

from numpy.random import Generator

from priorkit_ext.types import Array, Indices, Shape

def aligned(
    allocate: Callable[[int], Array], shape: int | tuple[int, ...], entries: int
) -> Array: ...
def aligned_zeros(shape: int | tuple[int, ...]) -> Array: ...

class Owner: ...

class State(Owner):
    arrays: dict[str, Array]
    recorded: list[str]
    statistics: dict[str, str]
    counters: list[Array]
    generator: Generator
    size: int
    iteration: int
    warmup: int
    def __init__(self, shape: Shape, generator: Generator, warmup: int) -> None: ...
    def block_array(self, name: str, shape: Shape = ..., recorded: bool = ...) -> Array: ...
    def memory_array(self, name: str, shape: Shape = ...) -> Array: ...
    def statistic_array(self, name: str, counter: bool = ...) -> Array: ...
    def touch(self) -> None: ...

class LinearMap(Owner):
    def __init__(self, rows: int, columns: int) -> None: ...
    rows: int
    columns: int
    def apply(self, x: Array) -> Array: ...
    def apply_adjoint(self, r: Array) -> Array: ...
    def squared_column_norms(self, weights: Array | None = None) -> Array: ...

class StoredMap(LinearMap): ...

class DiagonalMap(LinearMap):
    def __init__(self, diagonal: Array) -> None: ...

class DenseMap(StoredMap):
    def __init__(self, matrix: Array, start: Indices, stop: Indices) -> None: ...

class SparseMap(StoredMap):
    def __init__(self, matrix: Any) -> None: ...

class Correlator(Owner):
    def __init__(
        self,
        down: Array,
        across: Array,
        corner: Shape,
        shape: Shape,
        out_shape: Shape,
        circular: bool,
    ) -> None: ...

class ConvolutionMap(LinearMap):
    def __init__(
        self,
        down: Array,
        across: Array,
        corner: Shape,
        shape: Shape,
        out_shape: Shape,
        circular: bool,
        stored: LinearMap | None = ...,
    ) -> None: ...

class ValuesAndDifferencesMap(SparseMap):
    def __init__(self, matrix: Any, chosen: Indices, gains: Array) -> None: ...

class CumulativeSumMap(LinearMap):
    def __init__(self, size: int) -> None: ...

class AdjustedMap(LinearMap):
    def __init__(self, inner: LinearMap, centre: Array, gain: Array) -> None: ...

class SelectedRowsMap(LinearMap):
    def __init__(self, inner: LinearMap, chosen: Indices) -> None: ...

class ProductMap(LinearMap):
    def __init__(
        self, outer: LinearMap, inner: LinearMap, squarer: LinearMap | None = None
    ) -> None: ...

class StackMap(LinearMap):
    def __init__(self, upper: LinearMap, lower: LinearMap) -> None: ...

class ProjectedMap(LinearMap):
    def __init__(self, inner: LinearMap, basis: Array, loadings: Array) -> None: ...

class RampsMap(LinearMap):
    def __init__(self, times: Array) -> None: ...

class LessMap(LinearMap):
    def __init__(self, before: LinearMap, coupling: LinearMap, other: Array) -> None: ...

class PythonMap(LinearMap):
    def __init__(
        self,
        rows: int,
        columns: int,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
    ) -> None: ...

class WaveletMap(LinearMap):
    def __init__(
        self,
        grid: Shape,
        channels: int,
        depth: int,
        low_pass: Sequence[float],
        high_pass: Sequence[float],
    ) -> None: ...

def project(x: Array, radius: float) -> tuple[Array, float]: ...

class PrecisionFactor(Owner):
    size: int
    bandwidth: int
    def __init__(
        self, size: int, entries: Array, first: Indices, offset: Indices, gram: Array | None = ...
    ) -> None: ...
    def unweighted_gram(self) -> Array: ...

def nonzeros_by_column(rows: Array) -> Array: ...
def normal_scores(values: Array, scores_of_half_ranks: Array) -> Array: ...

class Term(Owner):
    size: int
    values: Array
    label: str
    def bind(self, label: str, shape: Shape, values: Sequence[float]) -> None: ...
    def prepare(self, shape: Shape) -> None: ...
    def attach(self, state: State) -> None: ...
    def call_log_density(self, x: Array) -> float: ...
    def call_gradient(self, x: Array) -> Array: ...
    def call_curvature(self, x: Array) -> Array: ...
    def call_draw_precisions(self, x: Array, generator: Generator) -> Array: ...
    def call_gamma_form(self, index: int, x: Array) -> tuple[float, float, float] | None: ...

class PriorTerm(Term):
    def call_prox(self, x: Array, step: float) -> Array: ...
    def call_mixture_mean(self, shape: Shape) -> Array: ...
    def call_draw_coordinate(
        self, x: Array, j: int, precision: float, shift: float, generator: Generator
    ) -> float: ...

class LikelihoodTerm(Term):
    def observe(self, y: Array) -> None: ...
    def call_noise_precision(self) -> float: ...

class HyperpriorTerm(Term):
    def set_form(self, exponent: float, rate: float, power: float) -> None: ...

class LatentTerm(PriorTerm):
    entrywise: bool
    def share_parameters(self, other: Term) -> None: ...
    def call_project(self, latent: Array) -> Array: ...
    def call_pull_back(self, latent: Array, cotangent: Array) -> Array: ...
    def call_latent_log_density(self, latent: Array) -> float: ...
    def call_latent_gradient(self, latent: Array) -> Array: ...

class LinkTerm(LikelihoodTerm):
    def call_draw_working_data(self, fit: Array, generator: Generator) -> tuple[Array, Array]: ...

class Caller(Owner):
    def __init__(
        self, term: Term, component: object, names: Sequence[str], shape: Shape
    ) -> None: ...

class PythonPrior(PriorTerm):
    def __init__(self, component: object, names: Sequence[str]) -> None: ...

class PythonLikelihood(LinkTerm):
    def __init__(self, component: object, names: Sequence[str]) -> None: ...

class PythonHyperprior(HyperpriorTerm):
    def __init__(self, component: object) -> None: ...

class PythonLatent(LatentTerm):
    def __init__(self, component: object, names: Sequence[str], prefix: str) -> None: ...

class Posterior(Owner):
    state: State
    prior: PriorTerm
    likelihood: LikelihoodTerm
    operator: LinearMap
    size: int
    data_size: int
    gaussian_noise: bool
    fit_array: Array
    def __init__(
        self,
        state: State,
        prior: PriorTerm,
        likelihood: LikelihoodTerm,
        operator: LinearMap,
        gaussian_noise: bool,
    ) -> None: ...
    def mark_moved(self) -> None: ...
    def call_fit(self, x: Array) -> Array: ...

class NoData(LikelihoodTerm): ...

class Target(Owner):
    size: int
    def __init__(self, posterior: Posterior) -> None: ...
    def call_log_density(self, point: Array) -> float: ...
    def call_gradient(self, point: Array) -> Array: ...

class Move(Owner):
    def __init__(self, posterior: Posterior, updates: Sequence[str] = ...) -> None: ...
    updates: tuple[str, ...]
    def call_step(self) -> None: ...

class Accumulator(Owner): ...

class PythonMove(Move):
    def __init__(
        self,
        posterior: Posterior,
        updates: Sequence[str],
        function: Callable[[], object],
        label: str,
    ) -> None: ...

class PythonAccumulator(Accumulator):
    def __init__(
        self, function: Callable[[Array, int], object], signal: Array, label: str
    ) -> None: ...

class SliceMove(Move):
    def __init__(self, posterior: Posterior, updates: Sequence[str], width: float) -> None: ...

class Support(IntEnum):
    REAL = 0
    POSITIVE = 1
    UNIT = 2

class Parameter(SliceMove):
    def __init__(
        self,
        posterior: Posterior,
        name: str,
        term: Term,
        index: int,
        hyperprior: HyperpriorTerm,
        support: Support,
        typical: float,
    ) -> None: ...

class InterceptMove(SliceMove):
    def __init__(
        self, posterior: Posterior, typical: float, mean: float = ..., sd: float = ...
    ) -> None: ...

class LevelMove(InterceptMove):
    def __init__(self, posterior: Posterior, typical: float, column: Array) -> None: ...

class LevelPrior(PriorTerm):
    def __init__(self, mean: float, sd: float) -> None: ...

class PositivePosterior(Posterior): ...

class OffsetLikelihood(LikelihoodTerm):
    def __init__(self, inner: LikelihoodTerm, offset: Array) -> None: ...

class LinkedLikelihood(OffsetLikelihood):
    def __init__(self, inner: LinkTerm, offset: Array, first_data: Array) -> None: ...

class BoundedTarget(Target):
    def __init__(self, posterior: Posterior, low: float, high: float, spreads: Array) -> None: ...

class Unfold(Move):
    def __init__(self, target: BoundedTarget) -> None: ...

class StepSize(Owner):
    def __init__(self, state: State, initial: float, target: float, adapt: bool = ...) -> None: ...
    def call_value(self) -> float: ...
    def call_learn_rate(self, acceptance: float) -> None: ...

class Metric(Owner):
    def __init__(self, state: State, factor: Array, efficiency: float) -> None: ...

class RescaleMove(Move):
    def __init__(
        self,
        posterior: Posterior,
        parameter: Parameter,
        power: float,
        mean: float = ...,
        sd: float = ...,
    ) -> None: ...

class SpreadMove(Move):
    def __init__(self, posterior: Posterior, scale: Parameter) -> None: ...

class StandIn(Move):
    weights: Array
    data: Array
    is_settling: Array
    def __init__(
        self, posterior: Posterior, offset: Array | None, first_weights: Array, first_data: Array
    ) -> None: ...

class LatentTarget(Target):
    def __init__(
        self, posterior: Posterior, term: LatentTerm, squares: Array, spread: float, weight: float
    ) -> None: ...

class BeginPath(Move):
    def __init__(self, target: LatentTarget) -> None: ...

class LatentParameter(Parameter):
    def __init__(self, target: LatentTarget, parameter: Parameter) -> None: ...

class Joint(Owner):
    posterior: Posterior
    def __init__(self, posterior: Posterior, parameters: Iterable[Parameter]) -> None: ...
    def call_log_density(self) -> float: ...

class Recorder(Owner):
    signal_array: Array
    def __init__(
        self, joint: Joint, report: LinearMap | None, shape: Shape, centres: Array | None
    ) -> None: ...
    def call_begin(self) -> None: ...
    def connect(
        self, tracks: Sequence[tuple[Array, Array, int]], accumulators: Sequence[Accumulator]
    ) -> None: ...

class Remainder(Owner):
    def __init__(self, joints: Sequence[Joint], base: Array, shown: Array, sign: float) -> None: ...

class Turn(Move):
    def __init__(self, remainder: Remainder, posterior: Posterior) -> None: ...

class JointWithIntercept(Joint):
    def __init__(
        self, posterior: Posterior, parameters: Iterable[Parameter], mean: float, sd: float
    ) -> None: ...

class WholeJoint(Joint):
    def __init__(self, remainder: Remainder, own: Joint) -> None: ...

class Loop(Owner):
    def __init__(self, recorders: Sequence[Recorder], moves: Sequence[Move], thin: int) -> None: ...
    def advance(self, stop: int, seconds: float) -> None: ...

def exported_functions() -> dict[str, object]: ...

class GivenPrecisions(Target):
    def __init__(
        self,
        posterior: Posterior,
        precisions: Array,
        means: Array,
        weights: Array | None,
        positive: bool,
    ) -> None: ...

class HamiltonianMove(Move):
    def __init__(
        self,
        target: Target,
        step_size: StepSize,
        tuning: Array,
        scales: Array,
        colouring: LinearMap,
        learn: Callable[[Array, Array, float], bool],
        is_total: bool,
    ) -> None: ...
