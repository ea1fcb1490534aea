from priorkit_ext.memory import Owner
from priorkit_ext.types import Array

class Homotopy(Owner):
    x: Array
    penalty: float
    pieces: int
    finished: bool
    def __init__(
        self, matrix: Array, y: Array, penalty: float, misfit: float, papr: float
    ) -> None: ...
    def advance(self, count: int) -> None: ...
