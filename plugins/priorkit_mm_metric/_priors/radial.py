"""Vectors of density exp(-weight (|v|^2 + floor)^power), which gmep and smooth-lp share."""

import numpy as np

from priorkit import SamplingError
from priorkit.plugin import Array

_MOST_ROUNDS = 2000


def penalty_and_weight(
    squares: Array, unit: Array | float, floor: float, power: Array | float, factor: float = 1
) -> tuple[Array, Array]:
    """Return factor (unit squares + floor)^power, and twice its derivative in the squares."""
    levels = unit * squares + floor
    penalties = factor * levels**power
    return penalties, 2 * power * unit * penalties / levels


def draw_vectors(
    count: int, length: int, weight: float, floor: float, power: float, rng: np.random.Generator
) -> Array:
    """Draw `count` vectors, by rejection from the same law with no floor and a smaller weight.

    The smaller weight keeps the method efficient when the floor is large.
    """
    shape, base = length / (2 * power), floor**power
    share = 1.0 if power == 1 else shape / (shape + weight * base)
    # In s = |v|^2, (s + floor)^power - share s^power is least where s / (s + floor) = ratio.
    ratio = 0.0 if share == 1 else share ** (1 / (1 - power))
    least = base * (1 - ratio) ** (1 - power) if share < 1 else 0.0
    squares, missing = np.empty(count), np.arange(count)
    for _ in range(_MOST_ROUNDS):
        powers = rng.gamma(shape, 1 / (weight * share), missing.size)
        squares[missing] = powers ** (1 / power)
        excess = 0 if power == 1 else (squares[missing] + floor) ** power - share * powers - least
        missing = missing[rng.standard_exponential(missing.size) < weight * excess]
        if not missing.size:
            directions = rng.standard_normal((count, length))
            return np.asarray(directions * np.sqrt(squares / (directions**2).sum(1))[:, None])
    raise SamplingError("the prior cannot be drawn from with so much smoothing: lower it")
