from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior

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
