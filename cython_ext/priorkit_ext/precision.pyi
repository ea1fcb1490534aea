from priorkit_ext.memory import Owner
from priorkit_ext.types import Array, Indices

class PrecisionFactor(Owner):
    size: int
    bandwidth: int
    def __init__(
        self, size: int, entries: Array, first: Indices, offset: Indices, gram: Array | None = ...
    ) -> None: ...
    def unweighted_gram(self) -> Array: ...
