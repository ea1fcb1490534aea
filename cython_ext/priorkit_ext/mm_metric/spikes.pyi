from collections.abc import Sequence

from priorkit_ext.memory import Owner
from priorkit_ext.mm_metric.window import Window

class SpikeMoves(Owner):
    def __init__(
        self, window: Window, lags: Sequence[int], kinds: Sequence[int], reach: int, tries: int
    ) -> None: ...
