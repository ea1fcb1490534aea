from collections.abc import Callable

from priorkit_ext.memory import Owner
from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.slice import SliceMove
from priorkit_ext.terms import PriorTerm
from priorkit_ext.types import Array

class DemocraticTerm(PriorTerm): ...

class Billiard(Owner):
    def __init__(self, directions: Array) -> None: ...

class Flight(Move):
    def __init__(
        self,
        posterior: Posterior,
        billiard: Billiard,
        rate: Parameter | None,
        typical_peak: float,
        length: float,
        name: str,
    ) -> None: ...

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

class ResidualStretch(SliceMove):
    def __init__(
        self,
        posterior: Posterior,
        rank: int,
        row_part: Array,
        least_squares: Array,
        best_fit: Array,
        noise: Parameter | None,
        power: float,
    ) -> None: ...

class DemocraticPairsTerm(PriorTerm): ...

class ConeFlight(Move):
    def __init__(
        self, posterior: Posterior, axes: Array, squares: Array, spread: float, duration: float
    ) -> None: ...
