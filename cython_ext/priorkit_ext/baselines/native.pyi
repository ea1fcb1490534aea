from priorkit_ext.maps import LinearMap
from priorkit_ext.memory import Owner
from priorkit_ext.terms import LikelihoodTerm, PriorTerm
from priorkit_ext.types import Array

class LeastSquaresTerm(LikelihoodTerm): ...

class Fista(Owner):
    x: Array
    level: float
    stationarity: float
    def __init__(
        self,
        operator: LinearMap,
        prior: PriorTerm,
        likelihood: LikelihoodTerm,
        lipschitz: float,
        smooth: bool = ...,
        bounds: tuple[float, float] = ...,
    ) -> None: ...
    def restart(self, weight: float) -> None: ...
    def advance(self, count: int) -> None: ...

class Homotopy(Owner):
    x: Array
    penalty: float
    pieces: int
    finished: bool
    def __init__(
        self, matrix: Array, y: Array, penalty: float, misfit: float, papr: float
    ) -> None: ...
    def advance(self, count: int) -> None: ...
