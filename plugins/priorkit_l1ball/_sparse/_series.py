"""Chooses the extra moves for columns that come in an order, as those of a series do."""

import numpy as np

from priorkit.plugin import Array, Chain, Model
from priorkit_ext.l1ball.sparse.native import Pulses, Slides
from priorkit_ext.move import Move

# Fewer unknowns than this have no middle to probe.
_SHORTEST = 4


def _middle_columns(model: Model) -> Array:
    """Return columns p // 2 - 1 and p // 2, as rows."""
    return model.operator.forward_many(np.eye(2, model.size, model.size // 2 - 1))


def _neighbours_are_alike(model: Model) -> bool:
    if model.y is None or model.size < _SHORTEST:
        return False
    first, second = _middle_columns(model)
    return bool(first @ second > 0.5 * np.linalg.norm(first) * np.linalg.norm(second))


def has_sharp_steps(model: Model) -> bool:
    """Tell whether neighbouring columns are alike, and differ mostly in one datum."""
    if not _neighbours_are_alike(model):
        return False
    squares = np.diff(_middle_columns(model), axis=0) ** 2
    return bool(squares.max() > 0.5 * squares.sum())


def _x_holds_increments(model: Model) -> bool:
    if model.operator.rows != model.size:
        return False
    first, second = _middle_columns(model)
    pulse = first - second  # a lone 1, but for what an intercept or other flat parts take of it
    pulse[model.size // 2 - 1] -= 1
    return bool(np.linalg.norm(pulse) < 0.6)


def slides(chain: Chain, latent: Array | None = None) -> list[Move]:
    # Under a link, a stand-in serves every swap but that of a step.
    if not (has_sharp_steps if chain.model.sketch else _neighbours_are_alike)(chain.model):
        return []
    # Only a flat intercept can make up for a slide unnoticed.
    centres = chain.model.centres if np.isinf(chain.model.intercept_prior[1]) else None
    return [Slides(chain.posterior, centres, latent)]


def pulses(chain: Chain) -> list[Move]:
    model = chain.model
    if model.y is None or model.size < _SHORTEST or not _x_holds_increments(model):
        return []
    if model.positive or model.sketch:  # one end of a pulse is negative, and y gives its height
        return []
    jumps = np.abs(np.diff(model.y.ravel(), prepend=model.y.flat[0]))
    noise = float(np.median(jumps)) or model.y_scale  # 0.95 of the sd of normal noise
    # Under Gaussian noise the joint redraw is enough, unless y has a pulse: two jumps close by.
    gaps = np.diff(np.flatnonzero(jumps > 5 * noise))
    if chain.posterior.gaussian_noise and not np.any(gaps <= 3):
        return []
    # The ends of a pulse are where y jumps far more than its noise does.
    chances = np.clip(jumps / (2 * noise), 0.5, 6) ** 4
    return [Pulses(chain.posterior, model.centres, np.append(0, chances.cumsum()), 1.5 * noise)]
