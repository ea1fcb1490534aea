from collections.abc import Callable
from typing import Any

from priorkit_ext.terms import PriorTerm
from priorkit_ext.types import Array, Indices, Shape

class SmoothLpTerm(PriorTerm):
    def __init__(
        self,
        describe: Callable[[Shape], tuple[Any, Indices, Array | None, int | None]],
        p: float,
        floor: float,
    ) -> None: ...
    def call_analysis_curvature(self, x: Array) -> Array: ...
