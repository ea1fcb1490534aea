from priorkit_ext.latent import LatentTerm
from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.target import Target
from priorkit_ext.types import Array

class LatentTarget(Target):
    def __init__(
        self, posterior: Posterior, term: LatentTerm, squares: Array, spread: float, weight: float
    ) -> None: ...

class BeginPath(Move):
    def __init__(self, target: LatentTarget) -> None: ...

class LatentParameter(Parameter):
    def __init__(self, target: LatentTarget, parameter: Parameter) -> None: ...
