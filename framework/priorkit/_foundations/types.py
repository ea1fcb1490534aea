"""Type aliases."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]
#: A component as the user gives it: a name, a table with "name", or an instance.
Choice: TypeAlias = str | Mapping[str, Any] | object
