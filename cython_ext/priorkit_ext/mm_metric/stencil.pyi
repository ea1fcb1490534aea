import numpy as np
from numpy.typing import NDArray

from priorkit_ext.maps import LinearMap
from priorkit_ext.types import Array, Shape

class StencilMap(LinearMap):
    def __init__(
        self, kernel: Array, shape: Shape, circular: bool, observed: NDArray[np.bool_] | None = ...
    ) -> None: ...
