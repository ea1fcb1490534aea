"""Sets up the exact Gibbs sampler of the l1-ball prior, which needs no latent vector."""

import numpy as np

from priorkit.contracts import ConjugateHyperprior, offers
from priorkit.plugin import Chain, Model, has, parameter_names
from priorkit_ext.engine.native import RescaleMove
from priorkit_ext.l1ball.sparse.native import (
    Columns,
    Correction,
    JointRedraw,
    Misfit,
    MisfitJoint,
    RadiusDraw,
    StandInColumns,
    Sweep,
    Tangent,
    Walk,
)
from priorkit_ext.move import Move
from priorkit_l1ball._sparse._columns import (
    CHEAP_PRODUCT,
    Products,
    exact_products,
    keep_costly_columns,
    kept_products,
    running_sums,
    square_bounds,
)
from priorkit_l1ball._sparse._likeness import are_alike
from priorkit_l1ball._sparse._modes._find import Modes
from priorkit_l1ball._sparse._modes._jumps import mode_jumps
from priorkit_l1ball._sparse._series import has_sharp_steps

# Beyond this many non-zeros, the joint redraw would cost far more than a sweep.
_LARGEST_JOINT = 300
# With this many modes, the support keeps changing, which H'H serves best.
_MANY_MODES = 10
# Correcting a draw costs a pass over all data, however few of them its column touches.
_MOST_ROWS_TO_CORRECT = 5000
_EXACT_SHARE = 0.02
_MOST_ROUNDS = 16


def _radius_rate(model: Model) -> float | None:
    """Return 1 / mean if the radius has an exponential hyperprior."""
    radius = model.inferred.get("prior.radius")
    if radius is None or not offers(radius.hyperprior, ConjugateHyperprior):
        return None
    exponent, rate, power = radius.hyperprior.gamma_form()
    return float(rate) if exponent == 0 and power == 1 else None


def radius_refusal(model: Model, has_radius: bool) -> str | None:
    if has_radius and _radius_rate(model) is None:
        return "it needs an exponential hyperprior on the radius, a threshold or a zero_fraction"
    return None


def radius_draws(chain: Chain) -> list[Move]:
    rate = _radius_rate(chain.model)
    return [RadiusDraw(chain.posterior, rate)] if rate else []


def refusal(model: Model) -> str | None:
    if not (model.operator.is_read_by_column or are_alike(model)):
        return "on a large matrix-free operator it needs columns that are alike, and no basis"
    if model.has_gaussian_working_data or model.has_stand_in:
        return None
    if not model.has_curved_likelihood:
        return "it needs a Gaussian scale mixture, or a likelihood with a gradient and a curvature"
    is_long = _is_dense(model) or running_sums(model) or _is_costly_to_weigh(model)
    if not is_long and model.operator.rows > _MOST_ROWS_TO_CORRECT:
        return (
            "unless the noise is a Gaussian scale mixture, it needs a dense operator or at most "
            f"{_MOST_ROWS_TO_CORRECT:,} data"
        )
    return None


def _is_dense(model: Model) -> bool:
    return isinstance(model.operator.matrix, np.ndarray)


def _is_costly_to_weigh(model: Model) -> bool:
    """Tell whether new weights would take a whole product for each column."""
    return not (model.operator.has_cheap_columns or running_sums(model))


def _needs_stand_in(model: Model) -> bool:
    """Tell whether the noise has no weights to draw, or following them would cost too much."""
    if model.sketch is not None:
        return False
    if not model.has_conditionally_gaussian_noise:
        return True
    operator = model.operator
    if model.likelihood is None or has(model.likelihood, "noise_precision"):
        return False
    is_cheap = operator.rows * model.size < CHEAP_PRODUCT
    if not model.has_curved_likelihood or is_cheap or running_sums(model):
        return False
    if _is_costly_to_weigh(model):
        return True
    # A step that moves changes its residuals too much for any fixed weights.
    if has_sharp_steps(model) and not model.likelihood_traits.with_differences:
        return False
    # A map that is made of others may have to visit every column to weigh it.
    composite = operator.matrix is None and model.operator_name in ("derived", "product", "stack")
    return _is_dense(model) or (composite and operator.rows <= _MOST_ROWS_TO_CORRECT)


def _changes(
    chain: Chain, products: Products, correction: Correction | None = None, share: float = 1
) -> list[Move]:
    operator, columns = chain.model.operator, products.columns
    pace = products.pace if share == 1 and not operator.orthogonal_columns else None
    moves: list[Move] = [] if correction is None else [Walk(columns, correction)]
    moves.append(Sweep(columns, correction, share, pace))
    if share == 1 and not operator.orthogonal_columns:
        capacity, squares = min(operator.columns, _LARGEST_JOINT), square_bounds(chain.model)
        redraw = JointRedraw(columns, squares, capacity, correction, pace, products.in_order)
        moves += [redraw] * (_rounds(chain) if products.in_order and correction is None else 1)
    return moves


def _rounds(chain: Chain) -> int:
    """Return how many joint redraws of a series cost as much as the rest of an iteration.

    They do not visit the data, which the rest does: a few times, or dozens under changing weights.
    """
    rows = chain.model.operator.rows
    rows_a_round = 20_000 if chain.posterior.gaussian_noise else 4000
    return int(np.clip(rows // rows_a_round, 1, _MOST_ROUNDS))


def _without_rows(chain: Chain, columns: Columns) -> list[Move]:
    """Return the move of the intercept and the noise level, and let the chain's density follow."""
    model, noise = chain.model, None
    if model.y is None or model.data_change or not has(model.likelihood, "native"):
        return []
    for name, each in model.inferred.items():
        if each.role == "likelihood":
            index = parameter_names(model.likelihood).index(each.field)
            if noise or chain.posterior.likelihood.call_gamma_form(index, model.y) is None:
                return []
            noise = chain.parameters[name]
    mean = float(model.y.mean()) if model.intercept else None
    misfit = Misfit(columns, float(np.vdot(model.centred_y, model.centred_y)), mean, noise)
    chain.joint = MisfitJoint(misfit, chain.parameters.values())
    return [misfit]


def _under_link(chain: Chain, modes: Modes, restless: bool) -> list[Move]:
    model, steps = chain.model, list[Move]()
    if model.has_gaussian_working_data and not (running_sums(model) or _is_costly_to_weigh(model)):
        # A stand-in serves poorly where a column meets few data.
        is_local = model.operator.column_cost < model.operator.rows / 10
        share = 1 if is_local else _EXACT_SHARE
        steps += _changes(chain, exact_products(chain, restless), share=share)
    kept, correction = kept_products(chain, False, restless), Correction(chain.posterior)
    steps += [chain.stand_in, StandInColumns(kept.columns, correction, chain.stand_in)]
    steps += [*_changes(chain, kept, correction), *mode_jumps(chain, modes, kept.columns, True)]
    scale = chain.parameters.get("prior.scale")
    if scale and model.likelihood_traits.two_valued and not _radius_rate(model):
        # Where x all but separates the classes, its size is far less certain than its direction.
        stretch = RescaleMove(chain.posterior, scale, 1, *model.intercept_prior)
        stretch.updates = ("x",)  # the scale keeps its own move
        steps.append(stretch)
    return steps


def _under_noise(chain: Chain, modes: Modes, restless: bool) -> list[Move]:
    model = chain.model
    if not _needs_stand_in(model):
        exact = exact_products(chain, restless)
        exact.columns.products_change = model.products_change
        steps = [*_changes(chain, exact), *mode_jumps(chain, modes, exact.columns)]
        is_plain = exact.are_at_hand and chain.posterior.gaussian_noise
        return steps + _without_rows(chain, exact.columns) if is_plain else steps
    steps = []
    kept, correction = kept_products(chain, True, restless), Correction(chain.posterior)
    entries = model.operator.rows * model.size
    eager = model.products_change or not _is_dense(model) or entries < CHEAP_PRODUCT
    if _is_dense(model) and model.has_conditionally_gaussian_noise:
        # It reaches what the stand-in makes too unlikely, such as another set of outliers.
        steps += _changes(chain, exact_products(chain, restless), share=_EXACT_SHARE)
    tangent = Tangent(kept.columns, correction, eager, not _is_costly_to_weigh(model))
    steps += [tangent, *_changes(chain, kept, correction)]
    return steps + mode_jumps(chain, modes)


def moves(chain: Chain, modes: Modes) -> list[Move]:
    model, restless = chain.model, len(modes.modes) >= _MANY_MODES
    keep_costly_columns(chain)
    steps = (_under_link if model.has_stand_in else _under_noise)(chain, modes, restless)
    return steps + radius_draws(chain)
