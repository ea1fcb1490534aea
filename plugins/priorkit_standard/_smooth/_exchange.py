"""Sets up the moves by which a part with a Gaussian prior yields to another."""

import math

import numpy as np
from scipy import sparse

from priorkit.plugin import Array, Chain, Model, has, parameter_names
from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.standard.native import Exchange, IntegratedPart, ScaleJump, SparseExchange
from priorkit_standard._smooth._fits import FitPlan

# Operations: of the Gaussian part's factors, of all the rival's columns, and of a survey of them.
_COSTLIEST_FIT, _COSTLIEST_COLUMNS, _SURVEY = 1e8, 1e11, 5e6
_COSTLY_SURVEYED = 32  # columns, where each takes a whole product
# A rival of up to this many entries moves as a whole. Of a larger one, a few entries move.
_LARGEST_WHOLE, _FEW = 64, 8
# Each try evaluates the prior of all of x, which for a large continuous rival costs the most.
_SHRINKS, _COSTLY_SHRINKS = 20, 3
# Each jump takes a product with the rival's operator, which is slow beyond this many entries.
_JUMPS, _COSTLY_JUMPS, _LARGE_MATRIX = 6, 2, 100_000
# A jump of the scales costs as much as three exchanges, and is seldom needed.
_SCALE_JUMP_CHANCE = 0.2


class GaussianPart:
    """A prior whose `exchange_moves` are these."""

    __slots__ = ()


def _is_free(model: Model) -> bool:
    return all(map(math.isinf, model.bounds))


def _scale(chain: Chain) -> Parameter | None:
    for name, each in chain.model.inferred.items():
        declared = each.declaration
        if (each.role, declared.support, declared.units) == ("prior", "positive", "x"):
            return chain.parameters[name]
    return None


def exchange_moves(chain: Chain, rival: Chain, plan: FitPlan, sd: Array) -> list[Move]:
    """Return the moves, for a prior whose precision is D'D / sd[0]^2 with the plan's D."""
    own, other, operator = chain.model, rival.model, rival.model.operator
    if (
        isinstance(other.prior, GaussianPart)
        and _is_free(other)
        and other.size > max(own.size, _FEW)
    ):
        return []  # the larger of two Gaussian parts does the work
    if not (own.has_gaussian_working_data and _is_free(own)) or rival.has_own_blocks:
        return []
    is_sparse = rival.is_sparse_by_entry
    if not (is_sparse or (has(other.prior, "continuous") and not other.prior_traits.exact_zeros)):
        return []
    if plan.cost > _COSTLIEST_FIT or other.size * operator.column_cost > _COSTLIEST_COLUMNS:
        return []
    is_known = operator.is_read_by_column
    squares = operator.column_squares() if is_known else operator.rough_column_squares()
    # An entry whose column is twice as large as the data is as large as any is likely to be.
    ridges = squares / (4 * operator.rows * other.y_scale**2)
    if not ridges.any():
        return []
    part = IntegratedPart(chain.posterior, rival.posterior, plan.fit(), sd)
    is_dense = isinstance(operator.matrix, np.ndarray)
    survey = other.size * (plan.cost / 10 + 10 * operator.rows)
    # Neighbouring columns are alike, except in a regression.
    stride = 1 if is_dense and not other.operator_name else math.ceil(survey / _SURVEY)
    stride = stride if is_known else max(stride, other.size // _COSTLY_SURVEYED)
    if is_sparse:
        jumps = _COSTLY_JUMPS if is_dense and operator.matrix.size > _LARGE_MATRIX else _JUMPS
        return [
            SparseExchange(part, ridges, squares, _FEW, _SHRINKS, stride, jumps, other.positive)
        ]
    if other.size > _LARGEST_WHOLE:
        return [Exchange(part, ridges, squares, _FEW, _COSTLY_SHRINKS, stride)]
    moves: list[Move] = [Exchange(part, ridges, squares, other.size, _SHRINKS, 1)]
    scales, rank = (_scale(chain), _scale(rival)), own.size - plan.nullity
    # A flat part has no scale to trade, and takes whatever the other leaves.
    is_flat = has(other.prior, "flat_directions") and not parameter_names(other.prior)
    if (
        any(scales)
        and not is_flat
        and has(other.prior, "curvature")
        and has(other.prior, "gradient")
    ):
        moves.append(ScaleJump(part, ridges, rank, *scales, _SCALE_JUMP_CHANCE))
    return moves


def independent_exchange_moves(chain: Chain, rival: Chain, sds: Array | None) -> list[Move]:
    """Return the move for independent entries, whose sd is `sds` or the prior's parameter."""
    model = chain.model
    if sds is None:
        index = parameter_names(model.prior).index("sd")
        roots, sd = np.ones(model.size), chain.posterior.prior.values[index : index + 1]
    else:
        roots, sd = 1 / np.broadcast_to(sds, model.shape).ravel(), np.ones(1)
    plan = FitPlan(model, sparse.diags_array(roots, format="csr"), 0, roots.tobytes())
    return exchange_moves(chain, rival, plan, sd)
