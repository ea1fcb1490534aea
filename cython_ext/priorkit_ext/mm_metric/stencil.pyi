from priorkit_ext.maps import LinearMap
from priorkit_ext.types import Array, Shape

class StencilMap(LinearMap):
    def __init__(self, kernel: Array, shape: Shape, circular: bool) -> None: ...
