from priorkit_ext.maps import LinearMap
from priorkit_ext.memory import Owner
from priorkit_ext.state import State
from priorkit_ext.terms import LikelihoodTerm, PriorTerm
from priorkit_ext.types import Array

class Posterior(Owner):
    state: State
    prior: PriorTerm
    likelihood: LikelihoodTerm
    operator: LinearMap
    size: int
    data_size: int
    gaussian_noise: bool
    fit_array: Array
    def __init__(
        self,
        state: State,
        prior: PriorTerm,
        likelihood: LikelihoodTerm,
        operator: LinearMap,
        gaussian_noise: bool,
    ) -> None: ...
    def mark_moved(self) -> None: ...
    def call_fit(self, x: Array) -> Array: ...

class NoData(LikelihoodTerm): ...
