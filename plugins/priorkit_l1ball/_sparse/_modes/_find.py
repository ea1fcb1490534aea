"""Sets the search up for a model, once for all its chains."""

import functools
import hashlib
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from priorkit.contracts import GaussianNoise, offers
from priorkit.plugin import Array, Model
from priorkit_l1ball._sparse._gram import whole_gram
from priorkit_l1ball._sparse._modes._regression import Beliefs, Fit, Regression, Subset
from priorkit_l1ball._sparse._modes._search import PLAUSIBLE, Search
from priorkit_l1ball._sparse._modes._together import Dependence, dependence, products_of

# The most entries of a sparse or matrix-free operator that are written out for the search.
_LARGEST_COPY = 4_000_000
_OUTLIER_SDS = 2.5


@attrs.frozen(eq=False)
class Mode:
    subset: Subset
    #: Of the members, in rising order.
    values: Array
    #: About how much less its log posterior probability is than the best mode's.
    gap: float
    noise_sd: float
    scale: float
    #: Whether steps of one column lead to it from an empty x.
    greedy: bool


@attrs.frozen(eq=False)
class Modes:
    """The modes, best first, and the weights of the rows under which they were found."""

    modes: Sequence[Mode] = ()
    weights: Array = attrs.field(factory=lambda: np.ones(0))


def _beliefs(model: Model, scale: float, zero_fraction: float | None) -> Beliefs:
    noise_sd = None
    inferred = any(parameter.role == "likelihood" for parameter in model.inferred.values())
    if offers(model.likelihood, GaussianNoise) and not inferred:
        noise_sd = model.likelihood.noise_precision() ** -0.5
    if "prior.zero_fraction" in model.inferred or not 0 < (zero_fraction or 0) < 1:
        zero_fraction = None
    fixed_scale = None if "prior.scale" in model.inferred else scale
    return Beliefs(noise_sd, fixed_scale, zero_fraction, model.x_scale * math.sqrt(model.size))


def _outlier_weights(residual: Array, intercept: bool) -> Array:
    """Weigh the rows so that no residual counts as more than a few robust standard deviations."""
    sizes = np.abs(residual - np.median(residual) if intercept else residual)
    limit = _OUTLIER_SDS * np.median(sizes) / 0.6745 or np.inf
    return np.asarray(np.maximum(sizes / limit, 1) ** -2)


def _serial_weights(residual: Array) -> Array:
    """Weigh values followed by their differences, so that AR(1) noise like this becomes white."""
    values, differences = np.split(residual, [(residual.size + 1) // 2])
    correlation = np.clip(1 - differences @ differences / (2 * values @ values or 1), 0, 0.99)
    return np.repeat([(1 - correlation) ** 2, correlation], [values.size, differences.size])


def _weighted_search(
    plain: Regression, known: Dependence, intercept: bool, weights: Array
) -> list[Fit]:
    matrix, y, roots = plain.matrix, plain.y, np.sqrt(weights)
    if intercept:
        shares = weights / weights.sum()
        matrix, y = matrix - shares @ matrix, y - shares @ y
    matrix = matrix * roots[:, None]
    gram = None if plain.gram is None else matrix.T @ matrix
    weighted = Regression(matrix, y * roots, plain.freedom, plain.beliefs, gram)
    products = products_of(known.triples, matrix, gram)
    return Search(weighted, attrs.evolve(known, products=products)).modes()


def _reweighted_search(
    plain: Regression, known: Dependence, intercept: bool, weigh: Callable[[Array], Array]
) -> tuple[list[Fit], Array]:
    residual = plain.y
    for _ in range(2):  # the first fit shows what the noise is like
        weights = weigh(residual)
        fits = _weighted_search(plain, known, intercept, weights)
        # Weights from a poorer fit would hide what a rival explains.
        floor = max(fit.score for fit in fits) - 2 * PLAUSIBLE
        closest = min((fit for fit in fits if fit.score > floor), key=lambda fit: fit.left)
        residual = plain.y - plain.matrix[:, closest.members] @ closest.values
    return fits, weights


def _search(model: Model, beliefs: Beliefs) -> Modes:
    matrix, gram = model.operator.dense(), whole_gram(model.operator)
    gram = None if gram is None else gram[:, : model.size]
    known = model.operator.cached("dependence", lambda: dependence(matrix, gram))
    serial, rows = model.likelihood_traits.with_differences, model.operator.rows
    freedom = model.data_count - model.intercept
    regression = Regression(matrix, model.centred_y.ravel(), freedom, beliefs, gram)
    if offers(model.likelihood, GaussianNoise):
        fits, weights = Search(regression, known).modes(), np.ones(rows)
    elif model.sketch is not None:
        weights = model.sketch.weights.ravel()
        fits = _weighted_search(regression, known, model.intercept, weights)
    else:
        robust = functools.partial(_outlier_weights, intercept=model.intercept)
        weigh = _serial_weights if serial else robust
        fits, weights = _reweighted_search(regression, known, model.intercept, weigh)
    best = max(fit.score for fit in fits)
    modes = [
        Mode(fit.subset, fit.values, best - fit.score, fit.noise_sd, fit.scale, fit is fits[0])
        for fit in fits
    ]
    return Modes(sorted(modes, key=lambda mode: mode.gap), weights)


def find_modes(model: Model, scale: float, zero_fraction: float | None) -> Modes:
    """Return no modes where the operator is not searched."""
    operator, y = model.operator, model.centred_y
    if not y.any() or operator.orthogonal_columns or min(model.size, y.size - 1) < 2:
        return Modes()
    if model.positive:  # what it finds are mostly columns that cancel
        return Modes()
    if not isinstance(operator.matrix, np.ndarray) and (
        model.operator_name
        or operator.rows * model.size > _LARGEST_COPY
        or not operator.is_read_by_column
    ):
        return Modes()
    beliefs = _beliefs(model, scale, zero_fraction)
    key = (
        "modes",
        beliefs,
        offers(model.likelihood, GaussianNoise),
        hashlib.sha256(y.tobytes()).digest(),
    )
    return operator.cached(key, lambda: _search(model, beliefs))
