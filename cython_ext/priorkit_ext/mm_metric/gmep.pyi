from collections.abc import Callable
from typing import Any

from priorkit_ext.terms import PriorTerm
from priorkit_ext.types import Array, Shape

class GmepTerm(PriorTerm):
    def __init__(
        self,
        describe: Callable[[Shape], Any],
        scales: Array | None,
        log_hyperprior: Callable[[], float] | None,
    ) -> None: ...
    def call_squares(self, x: Array) -> Array: ...
    def call_analysis_curvature(self, x: Array) -> Array: ...
