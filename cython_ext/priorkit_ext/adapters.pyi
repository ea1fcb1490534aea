from collections.abc import Sequence

from priorkit_ext.latent import LatentTerm
from priorkit_ext.terms import HyperpriorTerm, LikelihoodTerm, PriorTerm

class PythonPrior(PriorTerm):
    def __init__(self, component: object, names: Sequence[str]) -> None: ...

class PythonLikelihood(LikelihoodTerm):
    def __init__(self, component: object, names: Sequence[str]) -> None: ...

class PythonHyperprior(HyperpriorTerm):
    def __init__(self, component: object) -> None: ...

class PythonLatent(LatentTerm):
    def __init__(self, component: object, names: Sequence[str], prefix: str) -> None: ...
