import numpy as np

from priorkit_ext.types import Array

def log_gig_draws(
    generator: np.random.Generator, a: float, b: float, p: float, count: int
) -> Array: ...
