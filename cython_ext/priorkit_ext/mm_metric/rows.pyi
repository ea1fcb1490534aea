from numpy.random import Generator

from priorkit_ext.memory import Owner
from priorkit_ext.types import Array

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
