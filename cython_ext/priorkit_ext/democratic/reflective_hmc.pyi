from collections.abc import Callable

from priorkit_ext.democratic.billiard import Billiard
from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class ReflectiveMove(Move):
    def __init__(
        self,
        posterior: Posterior,
        billiard: Billiard,
        singular_values: Array,
        centres: Array,
        velocities: Callable[[int], tuple[Array, Array]],
        slots: int,
        stride: int,
        rate: Parameter | None,
        typical_peak: float,
        length: float,
    ) -> None: ...
