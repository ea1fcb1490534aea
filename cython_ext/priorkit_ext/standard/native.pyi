from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from priorkit_ext.adaptation import StepSize
from priorkit_ext.engine.native import StandIn
from priorkit_ext.joint import Joint
from priorkit_ext.link import LinkTerm
from priorkit_ext.maps import LinearMap
from priorkit_ext.metric import Metric
from priorkit_ext.move import Accumulator, Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.precision import PrecisionFactor
from priorkit_ext.slice import SliceMove
from priorkit_ext.target import Target
from priorkit_ext.terms import HyperpriorTerm, LikelihoodTerm, PriorTerm
from priorkit_ext.types import Array, Shape

LARGEST_SET: int

class FlatTerm(PriorTerm): ...

class ScaledTerm(PriorTerm):
    def __init__(self, vector: Array | None = None) -> None: ...

class LaplaceTerm(ScaledTerm): ...

class GaussianTerm(PriorTerm):
    def __init__(self, mean: Array | None, sd: Array | None) -> None: ...

class HorseshoeTerm(ScaledTerm): ...
class GaussianNoise(LikelihoodTerm): ...
class StudentNoise(LikelihoodTerm): ...
class HuberNoise(LikelihoodTerm): ...

class Counts(LinkTerm):
    def __init__(self, weights: Array | None) -> None: ...

class PoissonCounts(Counts): ...
class IdentityPoissonCounts(PoissonCounts): ...
class LogisticCounts(Counts): ...

class BinomialCounts(LogisticCounts):
    def __init__(self, weights: Array | None, trials: Array | float) -> None: ...

class NegativeBinomialCounts(LogisticCounts): ...

class NoiseBySet(LikelihoodTerm):
    def __init__(self, ends: Sequence[int]) -> None: ...

class Ar1Noise(LikelihoodTerm):
    def __init__(self, gaps: Array, floor: float = ...) -> None: ...

class HeldShocks(SliceMove):
    def __init__(self, posterior: Posterior, sd: Parameter, correlation: Parameter) -> None: ...

class PowerGammaTerm(HyperpriorTerm):
    def __init__(self, exponent: float, rate: float, power: float, constant: float) -> None: ...

class BetaTerm(HyperpriorTerm):
    def __init__(self, a: float, b: float, low: float, high: float, constant: float) -> None: ...

class CauchyRootTerm(HyperpriorTerm):
    def __init__(
        self, scale: float, power: float, span: float, constant: float, least: float = 0
    ) -> None: ...

class NormalTerm(HyperpriorTerm):
    def __init__(self, mean: float, sd: float, constant: float) -> None: ...

class RandomWalkMove(Move):
    def __init__(self, target: Target, metric: Metric, step_size: StepSize) -> None: ...

class MalaMove(Move):
    def __init__(self, target: Target, metric: Metric, step_size: StepSize) -> None: ...

class NutsMove(Move):
    def __init__(
        self, target: Target, metric: Metric, step_size: StepSize, max_depth: int
    ) -> None: ...

class CoordinateSweep(Move):
    share: float
    def __init__(
        self,
        posterior: Posterior,
        columns: LinearMap,
        squares: Array,
        by_mixture: bool,
        positive: bool,
    ) -> None: ...

class CorrectedSweep(CoordinateSweep):
    def __init__(
        self,
        posterior: Posterior,
        columns: LinearMap,
        squares: Array,
        by_mixture: bool,
        positive: bool,
        usual_weights: Array | None = None,
    ) -> None: ...

class StandInSweep(CoordinateSweep):
    def __init__(
        self,
        posterior: Posterior,
        columns: LinearMap,
        squares: Array,
        by_mixture: bool,
        positive: bool,
        stand_in: StandIn,
    ) -> None: ...

class SplitPath(Move):
    def __init__(
        self, posterior: Posterior, factor: PrecisionFactor, through_data: bool, stand_in: StandIn
    ) -> None: ...

class BlockDraw(Move):
    share: float
    def __init__(
        self, posterior: Posterior, factor: PrecisionFactor, through_data: bool
    ) -> None: ...

class StretchSmall(Move):
    def __init__(
        self,
        posterior: Posterior,
        lengths: Array,
        noise_level: float,
        scale: Parameter,
        power: float,
        rate: float,
    ) -> None: ...

class SetJump(Move):
    def __init__(
        self,
        posterior: Posterior,
        sets: NDArray[np.intp],
        chances: Array,
        rate: float,
        width: float,
        scale: Parameter | None,
        scale_power: float,
        noise: Parameter | None,
        noise_power: float,
    ) -> None: ...

class Moments(Accumulator):
    def __init__(self, mean: Array, squares: Array) -> None: ...

class BestDraw(Accumulator):
    def __init__(self, joint: Joint, best: Array, rank: Array) -> None: ...

class SmoothTerm(PriorTerm):
    def __init__(self, describe: Callable[[Shape], tuple[LinearMap, int, float]]) -> None: ...

class PenalisedFit:
    def __init__(self, rows: int, size: int) -> None: ...

class BandedFit(PenalisedFit):
    def __init__(
        self,
        operator: LinearMap,
        entries: Array,
        first: NDArray[np.intp],
        offset: NDArray[np.intp],
        source: NDArray[np.intp],
    ) -> None: ...

class SpectralFit(PenalisedFit):
    def __init__(self, directions: Array, images: Array, penalties: Array) -> None: ...

class SmoothDraw(Move):
    def __init__(
        self,
        posterior: Posterior,
        fit: PenalisedFit,
        parameters: Sequence[Parameter],
        is_mixture: bool,
        level: Parameter | None,
        power: float,
        count: float,
    ) -> None: ...

class SmoothUnderStandIn(SmoothDraw):
    def __init__(
        self, posterior: Posterior, fit: PenalisedFit, sd: Parameter | None, stand_in: StandIn
    ) -> None: ...

class IntegratedPart:
    def __init__(self, own: Posterior, rival: Posterior, fit: PenalisedFit, sd: Array) -> None: ...

class Exchange(Move):
    def __init__(
        self,
        part: IntegratedPart,
        ridges: Array,
        squares: Array,
        capacity: int,
        shrinks: int,
        stride: int,
    ) -> None: ...

class SparseExchange(Exchange):
    def __init__(
        self,
        part: IntegratedPart,
        ridges: Array,
        squares: Array,
        capacity: int,
        shrinks: int,
        stride: int,
        jumps: int,
        positive: bool,
    ) -> None: ...

class ScaleJump(Move):
    def __init__(
        self,
        part: IntegratedPart,
        ridges: Array,
        rank: float,
        own_scale: Parameter | None,
        rival_scale: Parameter | None,
        chance: float,
    ) -> None: ...

class ParallelSweep(Move):
    def __init__(
        self,
        posterior: Posterior,
        slabs: object,
        path: object,
        positive: bool,
        by_weights: bool,
        squares: Array | None,
    ) -> None: ...
