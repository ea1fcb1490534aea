from priorkit_ext.mm_metric.spikes import SpikeMoves
from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.precision import PrecisionFactor
from priorkit_ext.types import Array

class WindowSweep(Move):
    def __init__(
        self,
        posterior: Posterior,
        band: PrecisionFactor,
        spikes: SpikeMoves,
        law: Array,
        effort: Array,
        extra: int,
    ) -> None: ...
