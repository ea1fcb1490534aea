from priorkit_ext.maps import LinearMap
from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array, Indices

class SiteSweep(Move):
    def __init__(
        self,
        posterior: Posterior,
        columns: LinearMap,
        squares: Array,
        starts: Indices,
        rows: Indices,
        entries: Array,
        relaxation: float,
    ) -> None: ...
