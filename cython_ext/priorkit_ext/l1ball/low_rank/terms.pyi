from collections.abc import Callable

from priorkit_ext.terms import PriorTerm

class SumTerm(PriorTerm):
    def __init__(self, rank_limit: Callable[[tuple[int, ...]], int]) -> None: ...

class LowRankTerm(SumTerm): ...
