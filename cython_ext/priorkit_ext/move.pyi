from collections.abc import Callable, Sequence

from priorkit_ext.memory import Owner
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class Move(Owner):
    updates: tuple[str, ...]
    def call_step(self) -> None: ...

class Accumulator(Owner): ...

class PythonMove(Move):
    def __init__(
        self,
        posterior: Posterior,
        updates: Sequence[str],
        function: Callable[[], object],
        label: str,
    ) -> None: ...

class PythonAccumulator(Accumulator):
    def __init__(
        self, function: Callable[[Array, int], object], signal: Array, label: str
    ) -> None: ...
