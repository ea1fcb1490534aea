"""Sets up the exact Gibbs sampler of the group ball, which needs no latent vector."""

import numpy as np
from numpy.typing import NDArray

from priorkit.plugin import Chain, Model, has
from priorkit_ext.l1ball.latent.native import Design, GroupExchange, GroupSweep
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


def _is_diagonal(model: Model) -> bool:
    """Tell whether H'WH is diagonal for any weights W that the noise may have."""
    operator = model.operator
    if model.y is None or operator.is_identity:
        return True
    return operator.orthogonal_columns and has(model.likelihood, "noise_precision")


def refusal(model: Model, labels: NDArray[np.intp]) -> str | None:
    if not model.has_conditionally_gaussian_noise:
        return "it needs Gaussian noise or a Gaussian scale mixture (`draw_precisions`)"
    if model.y is not None and model.operator.column_cost > 100 + 4 * model.operator.rows:
        return "it needs an operator whose single columns are cheap, such as a matrix"
    if np.bincount(labels).max() > _WIDEST_GROUP and not _is_diagonal(model):
        return f"it needs groups of at most {_WIDEST_GROUP} entries, or orthogonal columns"
    return None


def moves(chain: Chain, labels: NDArray[np.intp]) -> list[Move]:
    model, operator, size = chain.model, chain.model.operator, chain.model.size
    if _is_diagonal(model):
        return [GroupSweep(Design(chain.posterior, None), True)]
    gram, matrix = None, operator.matrix
    small = size <= _LARGEST_GRAM and size * size * operator.rows <= _COSTLIEST_GRAM
    if chain.posterior.gaussian_noise and small and isinstance(matrix, np.ndarray):
        gram = operator.cached("plain gram", lambda: np.ascontiguousarray(matrix.T @ matrix))
    design = Design(chain.posterior, gram)
    sets = operator.cached(("linked", labels.tobytes()), lambda: linked_groups(operator, labels))
    cross_cost = operator.column_cost if gram is None else 1
    budget = _LEAST_BUDGET + size * (100 + cross_cost)
    exchange = GroupExchange(design, sets, min(size, _LARGEST_JOINT), budget, cross_cost)
    return [GroupSweep(design, False), exchange]
