from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class CoordinateSweep(Move):
    def __init__(self, posterior: Posterior, squares: Array, by_mixture: bool) -> None: ...
