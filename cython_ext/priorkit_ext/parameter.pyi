from enum import IntEnum

from priorkit_ext.posterior import Posterior
from priorkit_ext.slice import SliceMove
from priorkit_ext.terms import HyperpriorTerm, Term

class Support(IntEnum):
    REAL = 0
    POSITIVE = 1
    UNIT = 2

class Parameter(SliceMove):
    def __init__(
        self,
        posterior: Posterior,
        name: str,
        term: Term,
        index: int,
        hyperprior: HyperpriorTerm,
        support: Support,
        typical: float,
    ) -> None: ...
