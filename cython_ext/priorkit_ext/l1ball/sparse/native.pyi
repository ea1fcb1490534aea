from collections.abc import Callable, Iterable, Sequence
from typing import final

from priorkit.plugin import RunningSums
from priorkit_ext.engine.native import StandIn
from priorkit_ext.joint import Joint
from priorkit_ext.maps import LinearMap
from priorkit_ext.memory import Owner
from priorkit_ext.move import Accumulator, Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.state import State
from priorkit_ext.terms import PriorTerm
from priorkit_ext.types import Array, Indices

class BallTerm(PriorTerm):
    positive: bool
    def __init__(
        self, scales: Array | None = None, zero_fractions: Array | None = None
    ) -> None: ...

def padded_size(size: int) -> int: ...

@final
class RecentVectors(Owner):
    def __init__(self, keys: int, length: int, slots: int) -> None: ...

@final
class KeptColumns(LinearMap):
    def __init__(self, inner: LinearMap, slots: int, few: int) -> None: ...

def keep_columns(posterior: Posterior, slots: int, few: int) -> None: ...

class Columns(Owner):
    products_change: bool
    def __init__(
        self,
        posterior: Posterior,
        squares: Array,
        data_products: Array,
        weights: Array | None = None,
    ) -> None: ...

@final
class GramColumns(Columns):
    def __init__(
        self,
        posterior: Posterior,
        squares: Array,
        data_products: Array,
        gram: Array | None,
        slots: int,
        stored: bool,
    ) -> None: ...
    def use_bounds(self, find_bounds: Callable[[Array], Array], known: Array) -> None: ...

@final
class SeriesColumns(Columns):
    def __init__(
        self, posterior: Posterior, squares: Array, data_products: Array, sums: RunningSums
    ) -> None: ...

@final
class Misfit(Move):
    def __init__(
        self, columns: Columns, square: float, mean: float | None, noise: Parameter | None
    ) -> None: ...

@final
class MisfitJoint(Joint):
    def __init__(self, misfit: Misfit, parameters: Iterable[Parameter]) -> None: ...

@final
class Pace(Owner):
    def __init__(self, state: State, pass_price: float, member_price: float) -> None: ...

@final
class Flips(Owner):
    def __init__(self, collapsed: CollapsedSweep) -> None: ...

@final
class Correction(Owner):
    def __init__(self, posterior: Posterior) -> None: ...

@final
class Walk(Move):
    def __init__(self, columns: Columns, correction: Correction) -> None: ...

@final
class StandInColumns(Move):
    def __init__(self, columns: Columns, correction: Correction, stand_in: StandIn) -> None: ...

@final
class Tangent(Move):
    def __init__(
        self, columns: Columns, correction: Correction, eager: bool, reweighs: bool
    ) -> None: ...

class Support(Owner):
    def __init__(self, columns: Columns, capacity: int) -> None: ...

@final
class Veto(Owner):
    def __init__(self, support: Support, positive: bool, correction: Correction | None) -> None: ...

class Neighbours(Owner):
    def __init__(self, columns: Columns, squares: Array) -> None: ...

@final
class Sweep(Move):
    def __init__(
        self,
        columns: Columns,
        correction: Correction | None = None,
        share: float = 1,
        pace: Pace | None = None,
    ) -> None: ...

class CollapsedSweep(Owner):
    def __init__(self, support: Support, veto: Veto | None) -> None: ...

class JointRedraw(Move):
    def __init__(
        self,
        columns: Columns,
        squares: Array,
        capacity: int,
        correction: Correction | None = None,
        pace: Pace | None = None,
        in_order: bool = False,
    ) -> None: ...

@final
class ParameterShifts(Owner):
    def __init__(
        self, parameter: Parameter, steps: Array, others: ParameterShifts | None
    ) -> None: ...

@final
class ModeJumps(Move):
    accepted: int
    def __init__(
        self,
        columns: Columns,
        capacity: int,
        sides: Sequence[Sequence[int]],
        rates: Array,
        noise_sds: Array,
        shifts: ParameterShifts | None,
    ) -> None: ...

class Handover(Move):
    def __init__(
        self,
        posterior: Posterior,
        own: Posterior,
        own_entries: Indices,
        entries: Indices,
        ratios: Array,
    ) -> None: ...

class RadiusDraw(Move):
    def __init__(self, posterior: Posterior, rate: float) -> None: ...

class NonzeroCounts(Accumulator):
    def __init__(self, state: State, counts: Array, chances: Array | None = None) -> None: ...

class SparseDraws(Accumulator):
    def __init__(self, entries: Array, progress: Array, size: int) -> None: ...

class Slides(Move):
    def __init__(
        self, posterior: Posterior, centres: Array | None, latent: Array | None
    ) -> None: ...

class Pulses(Move):
    def __init__(
        self, posterior: Posterior, centres: Array | None, chances: Array, spread: float
    ) -> None: ...

class DrawSlabs(Move):
    def __init__(
        self, posterior: Posterior, precisions: Array, log_odds: Array, log_counts: Array
    ) -> None: ...
