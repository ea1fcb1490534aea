from collections.abc import Callable

from priorkit_ext.adaptation import StepSize
from priorkit_ext.memory import Owner
from priorkit_ext.mm_metric.metrics import MajorantMetric
from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class Weights(Owner):
    def __init__(
        self,
        posterior: Posterior,
        size: int,
        analysis_curvature: Callable[[Array], Array] | None = ...,
    ) -> None: ...

class LangevinMove(Move):
    def __init__(
        self,
        posterior: Posterior,
        here: MajorantMetric,
        there: MajorantMetric,
        weights: Weights | None,
        fixed: Array | None,
        step_size: StepSize,
        max_gradient: float,
    ) -> None: ...
