from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.precision import PrecisionFactor

class BlockDraw(Move):
    def __init__(
        self, posterior: Posterior, factor: PrecisionFactor, through_data: bool
    ) -> None: ...
