"""Sets up the exact Gibbs sampler of the group ball, which needs no latent vector."""

import numpy as np
from numpy.typing import NDArray

from priorkit.plugin import Chain, Model, has
from priorkit_ext.l1ball.latent.native import (
    Design,
    GroupExchange,
    GroupSweep,
    Level,
    PositiveGroupSweep,
)
from priorkit_ext.move import Move
from priorkit_l1ball._latent._linked_groups import linked_groups

# A sweep factors a matrix for each group, unless the columns are orthogonal.
_WIDEST_GROUP = 100
# H'H is formed only if it has no more columns, and takes no more operations, than these.
_LARGEST_GRAM, _COSTLIEST_GRAM = 3000, 2e10
# The most entries that are integrated out together.
_LARGEST_JOINT = 500
# The operations that each kind of exchange may take in an iteration, beyond those of a sweep.
_LEAST_BUDGET = 200_000
# Judging a draw costs a pass over all data, however few of them its group touches.
_MOST_ROWS_TO_CORRECT = 5000


def _is_diagonal(model: Model) -> bool:
    """Tell whether H'WH is diagonal for any weights W that the noise may have."""
    operator = model.operator
    if model.y is None or operator.is_identity:
        return True
    return operator.orthogonal_columns and has(model.likelihood, "noise_precision")


def _suits_stand_in(model: Model) -> bool:
    """The positive sweep is not reversible, so it cannot be a proposal."""
    is_dense = isinstance(model.operator.matrix, np.ndarray)
    is_short = is_dense or model.operator.rows <= _MOST_ROWS_TO_CORRECT
    return model.has_curved_likelihood and is_short and model.sketch is None and not model.positive


def refusal(model: Model, labels: NDArray[np.intp]) -> str | None:
    if not (model.has_gaussian_working_data or _suits_stand_in(model)):
        return "it needs Gaussian noise or a Gaussian scale mixture (`draw_precisions`)"
    if model.y is not None and model.operator.column_cost > 100 + 4 * model.operator.rows:
        return "it needs an operator whose single columns are cheap, such as a matrix"
    if np.bincount(labels).max() > _WIDEST_GROUP and not _is_diagonal(model):
        return f"it needs groups of at most {_WIDEST_GROUP} entries, or orthogonal columns"
    return None


def _levels(chain: Chain, lengths: list[str]) -> Level | None:
    """Return the noise level with the prior's parameters in units of x, if all are inferred."""
    model, noise = chain.model, chain.model.noise_level
    if noise is None or model.likelihood_traits.with_differences:  # the move counts every row
        return None
    power = model.typical(model.inferred[noise].declaration.units)[1] / 2
    levels = Level(chain.parameters[noise], power, None)
    for name in lengths:
        if name not in chain.parameters:
            return None
        levels = Level(chain.parameters[name], 0.5, levels)
    return levels


def moves(chain: Chain, labels: NDArray[np.intp], lengths: list[str]) -> list[Move]:
    model, operator, size = chain.model, chain.model.operator, chain.model.size
    if not model.has_gaussian_working_data:
        design = Design(chain.posterior, None, chain.stand_in)
        return [chain.stand_in, GroupSweep(design, _is_diagonal(model))]
    sweep = PositiveGroupSweep if model.positive else GroupSweep
    if _is_diagonal(model):
        return [sweep(Design(chain.posterior, None), True)]
    gram, matrix = None, operator.matrix
    small = size <= _LARGEST_GRAM and size * size * operator.rows <= _COSTLIEST_GRAM
    if chain.posterior.gaussian_noise and small and isinstance(matrix, np.ndarray):
        gram = operator.cached("plain gram", lambda: np.ascontiguousarray(matrix.T @ matrix))
    design = Design(chain.posterior, gram)
    if model.positive:  # the exchanges integrate the values over all signs
        return [sweep(design, False)]
    sets = operator.cached(("linked", labels.tobytes()), lambda: linked_groups(operator, labels))
    cross_cost = operator.column_cost if gram is None else 1
    budget = _LEAST_BUDGET + size * (100 + cross_cost)
    capacity, levels = min(size, _LARGEST_JOINT), _levels(chain, lengths)
    exchange = GroupExchange(design, sets, capacity, budget, cross_cost, levels)
    return [sweep(design, False), exchange]
