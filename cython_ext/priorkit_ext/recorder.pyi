from collections.abc import Sequence

from priorkit_ext.joint import Joint
from priorkit_ext.maps import LinearMap
from priorkit_ext.memory import Owner
from priorkit_ext.move import Accumulator
from priorkit_ext.types import Array, Shape

class Recorder(Owner):
    signal_array: Array
    def __init__(
        self, joint: Joint, report: LinearMap | None, shape: Shape, centres: Array | None
    ) -> None: ...
    def connect(
        self, tracks: Sequence[tuple[Array, Array, int]], accumulators: Sequence[Accumulator]
    ) -> None: ...
