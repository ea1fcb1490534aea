from collections.abc import Callable

from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior

class Tuner(Move):
    def __init__(self, posterior: Posterior, function: Callable[[], object]) -> None: ...
