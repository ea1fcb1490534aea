import numpy as np

from priorkit_ext.memory import Owner
from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.state import State
from priorkit_ext.terms import LikelihoodTerm, PriorTerm
from priorkit_ext.types import Array

def log_gig_draws(
    generator: np.random.Generator, a: float, b: float, p: float, count: int
) -> Array: ...

FLOOR: float

class Scales(PriorTerm):
    def __init__(self, hierarchy: object) -> None: ...

class NoiseLevel:
    def __init__(self, posterior: Posterior, sd: Array, held: bool = False) -> None: ...

class NoiseMove(Move):
    def __init__(self, noise: NoiseLevel, parameter: Parameter) -> None: ...

class SpikyNoise(LikelihoodTerm): ...

class NodeSweep(Move):
    def __init__(self, noise: NoiseLevel, relaxation: float) -> None: ...

class ColumnSweep(NodeSweep):
    def __init__(self, noise: NoiseLevel, relaxation: float, squares: Array) -> None: ...

class DenseSweep(ColumnSweep):
    def __init__(
        self, noise: NoiseLevel, relaxation: float, squares: Array, matrix: Array, overlaps: Array
    ) -> None: ...

class Subtrees(Owner):
    def __init__(self, scales: Scales, state: State) -> None: ...

class Pass(Owner):
    def __init__(self, scales: Scales, state: State) -> None: ...

class CompletedSweep(NodeSweep):
    def __init__(self, noise: NoiseLevel, relaxation: float, most_passes: int = 0) -> None: ...

class PolynomialSweep(CompletedSweep):
    def __init__(
        self, noise: NoiseLevel, relaxation: float, bound: float, series: Array, reach: float
    ) -> None: ...

class DrawVariances(Move):
    def __init__(
        self,
        posterior: Posterior,
        squares: Array,
        spreads: Array,
        precisions: Array,
        weights: Array,
    ) -> None: ...

class LevelStretch(Move):
    def __init__(self, noise: NoiseLevel) -> None: ...

def gig_means(a: float, b: Array, p: Array) -> tuple[Array, Array]: ...
def gig_peaks(a: float, b: Array, p: Array) -> Array: ...
