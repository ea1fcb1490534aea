from priorkit_ext.adaptation import StepSize
from priorkit_ext.metric import Metric
from priorkit_ext.move import Move
from priorkit_ext.target import Target

class NutsMove(Move):
    def __init__(
        self, target: Target, metric: Metric, step_size: StepSize, max_depth: int
    ) -> None: ...
