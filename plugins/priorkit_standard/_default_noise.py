"""The default hyperprior of the noise level, and its floor."""

from typing import Any

import numpy as np

from priorkit.plugin import AUTO, Chain, Problem, default_hyperprior, warn
from priorkit_standard._hyperpriors import Uniform, WeakScale
from priorkit_standard._image_noise import noise_variance
from priorkit_standard._noise_ceiling import largest_variance
from priorkit_standard._noise_floor import unexplained_power

# The floor is 1e-8 of the hyperprior's scale, which is at most this many times the spread of y.
_LARGEST_OFFSET = 100
_NEAR_FLOOR = 1e-6
_ROOM = 1.05
# Under heavy tails, tied data get precisions that no sum can hold beside those of the outliers.
_FLOOR_OF_TIES = 1e-5


def _typical(problem: Problem) -> float:
    """Return the size of y, unless nearly all of that is an offset, as in a time stamp."""
    spread = 0.0 if problem.y is None else float(np.std(problem.y))
    if spread < 1e-14 * problem.y_scale:
        return problem.y_scale
    # The hyperprior must still reach up to the size of y.
    return max(min(problem.y_scale, _LARGEST_OFFSET * spread), 1e-7 * problem.y_scale)


def is_at_floor(chain: Chain) -> bool:
    """Tell whether an inferred noise level has all but vanished."""
    model = chain.model
    levels = [
        (
            float(chain.state.arrays[name]) ** (1 / model.typical(inferred.declaration.units)[1]),
            getattr(inferred.hyperprior, "floor", None) or 0,
        )
        for name, inferred in model.inferred.items()
        if inferred.role == "likelihood" and inferred.declaration.units in ("y", "y^2")
        if inferred.declaration.support == "positive"
    ]
    return any(level < max(_NEAR_FLOOR * _typical(model), 2 * floor) for level, floor in levels)


def _of_image(problem: Problem) -> float | None:
    """Return the variance of the noise if y is a smooth image, perhaps blurred or with gaps.

    Left to itself, a prior on differences takes much of the noise for detail.
    """
    is_picture = problem.operator_name in (None, "identity", "mask", "convolution")
    if not (problem.is_smooth and is_picture and problem.physical and problem.y is not None):
        return None
    shape = problem.physical.output_shape
    if len(shape) not in (2, 3) or len(shape) != len(problem.shape):
        return None
    image = np.full(shape, np.nan)
    image[... if problem.observed is None else problem.observed] = problem.y
    return noise_variance(image)


def _ceiling(problem: Problem) -> float | None:
    """Each entry of an empty background presses on its bound, which would pass for more noise."""
    if not (problem.positive and problem.is_smooth and problem.physical and problem.y is not None):
        return None
    return largest_variance(problem.centred_y, problem.operator)


def default_noise(problem: Problem, power: int, heavy_tails: bool = False) -> Any:
    """Return the default hyperprior of the noise's standard deviation to this power."""
    typical = _typical(problem)
    usual = AUTO if typical == problem.y_scale else default_hyperprior("positive", typical, power)
    if heavy_tails and problem.y is not None and 2 * np.unique(problem.y).size <= problem.y.size:
        gap = np.diff(np.unique(problem.y)).min(initial=typical)
        return WeakScale(typical, power, floor=min(_FLOOR_OF_TIES * typical, gap / 100))
    if not heavy_tails and (variance := _of_image(problem)):
        # Detail only adds to that estimate. But a blur may be known less well than the noise.
        is_direct = problem.operator_name in ("identity", "mask")
        most = _ROOM * variance if is_direct else (10 * problem.y_scale) ** 2
        return Uniform(variance ** (power / 2), most ** (power / 2))
    if not heavy_tails and (variance := _ceiling(problem)):
        return Uniform((_NEAR_FLOOR**2 * variance) ** (power / 2), variance ** (power / 2))
    y, blur = problem.y, problem.physical.filter if problem.physical else None
    if y is None or blur is None or y.ndim != 1 or problem.observed is not None:
        return usual
    variance = unexplained_power(problem.centred_y, blur.kernel)
    if variance is None:
        return usual
    warn(
        "y has power that neither the kernel nor white noise explains: the kernel may be too "
        "smooth, or the noise filtered. Lest x ring, the inferred noise is kept above that power; "
        "see the result's settings. To choose for yourself, give the likelihood a noise level or "
        "a hyperprior."
    )
    return Uniform(variance ** (power / 2), (10 * problem.y_scale) ** power)
