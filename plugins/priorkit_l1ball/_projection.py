"""The projection on the l1 ball."""

import math
import numbers
from typing import Any

import numpy as np

from priorkit import InputError
from priorkit.plugin import Array, real_array
from priorkit_ext.l1_projection import is_finite, project


def project_l1_ball(x: Any, radius: float) -> Array:
    """Return the point nearest to x whose l1 norm is at most `radius`, in linear time."""
    if not (isinstance(radius, numbers.Real) and 0 <= radius <= math.inf):
        raise InputError(f"radius must be a number that is not negative, not {radius!r}")
    ready = type(x) is np.ndarray and x.dtype == np.float64 and x.size and is_finite(x)
    return project(x if ready else real_array(x, "x"), radius)  # checking in full costs a copy
