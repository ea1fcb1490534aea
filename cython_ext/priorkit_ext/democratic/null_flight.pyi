from priorkit_ext.democratic.flight import Flight
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class NullFlight(Flight):
    row_part: Array
    def __init__(
        self,
        posterior: Posterior,
        rate: Parameter | None,
        typical_peak: float,
        length: float,
        rank: int,
        basis: Array,
        projector: Array,
    ) -> None: ...
