"""The projection on the l1 ball."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from priorkit import InputError
from priorkit.plugin import Array, real_array
from priorkit_ext.l1_projection import project


def project_l1_ball(x: ArrayLike, radius: float) -> Array:
    """Return the point nearest to x whose l1 norm is at most `radius`, in linear time."""
    if not (isinstance(radius, numbers.Real) and 0 <= radius <= math.inf):
        raise InputError(f"radius must be a number that is not negative, not {radius!r}")
    if type(x) is np.ndarray and x.dtype == np.float64 and x.size:
        projection, checksum = project(x, radius)  # checking in full would cost a copy
        if math.isfinite(checksum):
            return projection
    return project(real_array(x, "x"), radius)[0]
