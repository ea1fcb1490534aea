from priorkit_ext.move import Accumulator
from priorkit_ext.state import State
from priorkit_ext.types import Array

class NonzeroCounts(Accumulator):
    def __init__(self, state: State, counts: Array) -> None: ...
