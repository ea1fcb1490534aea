from priorkit_ext.adaptation import StepSize
from priorkit_ext.metric import Metric
from priorkit_ext.move import Move
from priorkit_ext.target import Target

class MalaMove(Move):
    def __init__(self, target: Target, metric: Metric, step_size: StepSize) -> None: ...
