from priorkit_ext.joint import Joint
from priorkit_ext.move import Accumulator
from priorkit_ext.types import Array

class Moments(Accumulator):
    def __init__(self, mean: Array, squares: Array) -> None: ...

class BestDraw(Accumulator):
    def __init__(self, joint: Joint, best: Array, rank: Array) -> None: ...
