from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class Stretches(Move):
    def __init__(
        self,
        posterior: Posterior,
        directions: Array,
        rank: int,
        least_squares: Array,
        noise: Parameter | None,
        power: float,
    ) -> None: ...
