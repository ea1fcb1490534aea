from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.slice import SliceMove
from priorkit_ext.types import Array

class ResidualStretch(SliceMove):
    def __init__(
        self,
        posterior: Posterior,
        rank: int,
        row_part: Array,
        least_squares: Array,
        noise: Parameter | None,
        power: float,
    ) -> None: ...
