from numpy.random import Generator

from priorkit_ext.memory import Owner
from priorkit_ext.types import Array

def stretch_sums(u: Array, z: Array, weights: Array) -> tuple[Array, Array, Array]: ...

class RowStep(Owner):
    def __init__(
        self, eigenvalues: Array, capacity: int, max_gradient: float, generator: Generator
    ) -> None: ...
    def squares(self, u: Array) -> Array: ...
    def propose(
        self,
        u: Array,
        z: Array,
        noise_precision: float,
        steps: Array,
        weights: Array,
        metrics: Array,
    ) -> Array: ...
    def decide(self, log_prior_gains: Array, weights: Array, metrics: Array) -> Array: ...
