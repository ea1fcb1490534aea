from priorkit_ext.move import Accumulator
from priorkit_ext.terms import PriorTerm
from priorkit_ext.types import Array

class ChangeMoments(Accumulator):
    def __init__(self, prior: PriorTerm, counts: Array, means: Array, squares: Array) -> None: ...

class BackgroundSum(Accumulator):
    def __init__(self, prior: PriorTerm, sums: Array) -> None: ...
