from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior

class RadiusDraw(Move):
    def __init__(self, posterior: Posterior, rate: float) -> None: ...
