from collections.abc import Callable, Sequence

from priorkit_ext.memory import Owner
from priorkit_ext.move import Accumulator, Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.terms import PriorTerm
from priorkit_ext.types import Array

class SumTerm(PriorTerm):
    def __init__(self, rank_limit: Callable[[tuple[int, ...]], int], shown_rank: int) -> None: ...

class LowRankTerm(SumTerm): ...

def log_mean_exponential(dimension: float, concentration: float) -> float: ...

class EvenData(Owner):
    def __init__(self, posterior: Posterior, gains: Array | None) -> None: ...

class Factors(Owner):
    def __init__(self, posterior: Posterior, gains: Array | None = None) -> None: ...

class SideRedraw(Move):
    def __init__(self, factors: Factors, long: bool) -> None: ...

class ImageRedraw(Move):
    def __init__(self, factors: Factors) -> None: ...

class HiddenSpectrum(Move):
    def __init__(self, posterior: Posterior) -> None: ...

class ChangeSweep(Move):
    def __init__(self, factors: Factors, steps: Sequence[Move]) -> None: ...

class RankJump(Move):
    def __init__(self, factors: Factors) -> None: ...

class ChangeMoments(Accumulator):
    def __init__(self, prior: PriorTerm, counts: Array, means: Array, squares: Array) -> None: ...

class BackgroundSum(Accumulator):
    def __init__(self, prior: PriorTerm, sums: Array) -> None: ...

class Loadings(Owner):
    def __init__(self, factors: Factors, side: int, frees_changes: bool) -> None: ...
