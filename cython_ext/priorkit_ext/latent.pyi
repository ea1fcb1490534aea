from collections.abc import Sequence

from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.target import Target
from priorkit_ext.terms import PriorTerm, Term
from priorkit_ext.types import Array

class LatentTerm(PriorTerm):
    entrywise: bool
    def share_parameters(self, other: Term) -> None: ...
    def call_project(self, latent: Array) -> Array: ...
    def call_pull_back(self, latent: Array, cotangent: Array) -> Array: ...
    def call_latent_log_density(self, latent: Array) -> float: ...
    def call_latent_gradient(self, latent: Array) -> Array: ...

class PythonLatent(LatentTerm):
    def __init__(self, component: object, names: Sequence[str], prefix: str) -> None: ...

class LatentTarget(Target):
    def __init__(
        self, posterior: Posterior, term: LatentTerm, squares: Array, spread: float, weight: float
    ) -> None: ...

class BeginPath(Move):
    def __init__(self, target: LatentTarget) -> None: ...

class LatentParameter(Parameter):
    def __init__(self, target: LatentTarget, parameter: Parameter) -> None: ...
