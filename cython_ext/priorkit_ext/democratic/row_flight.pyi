from collections.abc import Callable

from priorkit_ext.democratic.flight import Flight
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class RowFlight(Flight):
    def __init__(
        self,
        posterior: Posterior,
        rate: Parameter | None,
        typical_peak: float,
        length: float,
        directions: Array,
        singular_values: Array,
        centres: Array,
        velocities: Callable[[int], tuple[Array, Array]],
        slots: int,
        stride: int,
    ) -> None: ...
