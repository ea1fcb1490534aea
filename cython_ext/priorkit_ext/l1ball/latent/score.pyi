from priorkit_ext.joint import Joint
from priorkit_ext.move import Accumulator
from priorkit_ext.types import Array

class Score(Accumulator):
    def __init__(self, joint: Joint, score: Array) -> None: ...
