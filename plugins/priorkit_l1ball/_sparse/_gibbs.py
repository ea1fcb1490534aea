"""Sets up the exact Gibbs sampler of the l1-ball prior, which needs no latent vector."""

import numpy as np

from priorkit.contracts import ConjugateHyperprior, offers
from priorkit.plugin import Chain, Model
from priorkit_ext.l1ball.sparse.native import (
    Columns,
    GramColumns,
    JointRedraw,
    RadiusDraw,
    Sweep,
)
from priorkit_ext.move import Move
from priorkit_l1ball._sparse._gram import whole_gram
from priorkit_l1ball._sparse._modes._find import Modes
from priorkit_l1ball._sparse._modes._jumps import mode_jumps

_CACHE_BYTES = 64_000_000
# Beyond this many non-zeros, the joint redraw would cost far more than a sweep.
_LARGEST_JOINT = 300
# Columns this cheap are quicker to use directly than through their products with all others.
_CHEAP_COLUMN = 100
# With this many modes, the support keeps changing, which H'H serves best.
_MANY_MODES = 10


def _radius_rate(model: Model) -> float | None:
    """Return 1 / mean if the radius has an exponential hyperprior."""
    radius = model.inferred.get("prior.radius")
    if radius is None or not offers(radius.hyperprior, ConjugateHyperprior):
        return None
    exponent, rate, power = radius.hyperprior.gamma_form()
    return float(rate) if exponent == 0 and power == 1 else None


def refusal(model: Model, has_radius: bool) -> str | None:
    if has_radius and _radius_rate(model) is None:
        return "it needs an exponential hyperprior on the radius, a threshold or a zero_fraction"
    if not model.has_conditionally_gaussian_noise:
        return "it needs Gaussian noise or a Gaussian scale mixture (`draw_precisions`)"
    return None


def _columns(chain: Chain, modes: Modes) -> Columns:
    model, operator, size = chain.model, chain.model.operator, chain.model.size
    squares = operator.column_squares()
    # With an intercept the columns are centred, so these products do not depend on it.
    products = operator.adjoint(model.centred_y.reshape(operator.output_shape))
    fixed_weights = chain.posterior.gaussian_noise
    restless = len(modes.modes) >= _MANY_MODES
    cheap = operator.column_cost < min(_CHEAP_COLUMN, size / 50) and not restless
    if operator.column_cost <= 4 or (operator.matrix is not None and (not fixed_weights or cheap)):
        return Columns(chain.posterior, squares, products)
    gram = whole_gram(operator, restless) if fixed_weights and operator.matrix is not None else None
    slots = int(np.clip(_CACHE_BYTES // (8 * size), min(size, 64), size))
    return GramColumns(chain.posterior, squares, products, gram, slots, operator.matrix is not None)


def moves(chain: Chain, modes: Modes) -> list[Move]:
    model, columns = chain.model, _columns(chain, modes)
    columns.products_change = model.products_change
    steps: list[Move] = [Sweep(columns)]
    if not model.operator.orthogonal_columns:
        capacity = min(model.size, _LARGEST_JOINT)
        steps.append(JointRedraw(columns, model.operator.column_squares(), capacity))
        steps += mode_jumps(chain, modes, columns)
    if rate := _radius_rate(model):
        steps.append(RadiusDraw(chain.posterior, rate))
    return steps
