from priorkit_ext.hierarchical_id.nodes import NodeSweep
from priorkit_ext.hierarchical_id.noise import NoiseLevel
from priorkit_ext.types import Array

class CompletedSweep(NodeSweep):
    def __init__(self, noise: NoiseLevel, relaxation: float) -> None: ...

class PolynomialSweep(CompletedSweep):
    def __init__(
        self, noise: NoiseLevel, relaxation: float, bound: float, series: Array, reach: float
    ) -> None: ...
