from collections.abc import Sequence

from priorkit_ext.memory import Owner
from priorkit_ext.move import Move
from priorkit_ext.recorder import Recorder

class Loop(Owner):
    def __init__(self, recorder: Recorder, moves: Sequence[Move], thin: int) -> None: ...
    def advance(self, stop: int, seconds: float) -> None: ...
