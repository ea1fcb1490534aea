from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.terms import LikelihoodTerm, PriorTerm

class SimplexTerm(PriorTerm): ...

class MixtureTerm(LikelihoodTerm):
    def __init__(self, resolution: float) -> None: ...

class Allocation(Move):
    def __init__(self, posterior: Posterior) -> None: ...

class SplitMerge(Move):
    def __init__(self, posterior: Posterior, rounds: int) -> None: ...
