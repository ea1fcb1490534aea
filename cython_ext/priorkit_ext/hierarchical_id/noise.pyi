from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class NoiseLevel:
    def __init__(self, posterior: Posterior, sd: Array) -> None: ...

class NoiseMove(Move):
    def __init__(self, noise: NoiseLevel, parameter: Parameter) -> None: ...
