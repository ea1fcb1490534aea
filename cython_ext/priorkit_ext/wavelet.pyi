from collections.abc import Sequence

from priorkit_ext.maps import LinearMap
from priorkit_ext.types import Shape

class WaveletMap(LinearMap):
    def __init__(
        self,
        grid: Shape,
        channels: int,
        depth: int,
        low_pass: Sequence[float],
        high_pass: Sequence[float],
    ) -> None: ...
