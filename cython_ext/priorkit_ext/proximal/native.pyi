from priorkit_ext.adaptation import StepSize
from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior

class ProximalMalaMove(Move):
    def __init__(
        self,
        posterior: Posterior,
        step_size: StepSize,
        moves: int,
        data_gain: float,
        prior_precision: float,
        index: int,
        power: float,
    ) -> None: ...

class MyulaMove(Move):
    def __init__(
        self,
        posterior: Posterior,
        moves: int,
        squared_norm: float,
        prior_precision: float,
        step_size: float,
        smoothing: float,
    ) -> None: ...
