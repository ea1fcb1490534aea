from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior

class SpreadMove(Move):
    def __init__(self, posterior: Posterior, scale: Parameter) -> None: ...
