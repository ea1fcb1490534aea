from priorkit_ext.hierarchical_id.nodes import NodeSweep
from priorkit_ext.hierarchical_id.noise import NoiseLevel
from priorkit_ext.types import Array

class ColumnSweep(NodeSweep):
    def __init__(self, noise: NoiseLevel, relaxation: float, squares: Array) -> None: ...

class DenseSweep(ColumnSweep):
    def __init__(
        self, noise: NoiseLevel, relaxation: float, squares: Array, matrix: Array, overlaps: Array
    ) -> None: ...
