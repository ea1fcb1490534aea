"""A Gaussian sketch of the posterior, for starting points and first mass matrices."""

import numpy as np

from priorkit._foundations.types import Array
from priorkit._model.model import Model
from priorkit.contracts import HasCurvature, HasFitCurvature, offers


def noise_weight(model: Model) -> float:
    if model.sketch is not None:
        return float(model.sketch.usual_weights.mean())
    if model.y is not None and offers(model.likelihood, HasFitCurvature):
        with np.errstate(all="ignore"):
            weight = float(np.mean(model.likelihood.curvature(model.y, model.y)))
        if 0 < weight < np.inf:
            return weight
    return model.y_scale**-2


def _relative_weights(model: Model) -> Array:
    weights = np.ones(1) if model.sketch is None else model.sketch.usual_weights.ravel()
    return np.asarray(weights / weights.mean())


def column_squares(model: Model) -> Array:
    """Return the diagonal of H'WH, for weights whose mean is 1."""
    operator = model.operator
    is_quick = operator.has_cheap_columns and model.size * operator.column_cost < 1e8
    if not (is_quick or operator.matrix is not None):
        return np.full(model.size, operator.mean_column_square())
    if model.sketch is None:
        return operator.column_squares()
    return operator.native().squared_column_norms(_relative_weights(model))


def covariance_factor(model: Model, dense: bool) -> Array:
    """Return L with L L' near the posterior covariance: lower triangular, or its diagonal."""
    weight, penalty = noise_weight(model), np.full(model.size, model.x_scale**-2)
    squares = column_squares(model)
    if offers(model.prior, HasCurvature):
        bound = np.ravel(model.prior.curvature(np.full(model.shape, model.x_scale)))
        if bound.shape == penalty.shape and np.all(np.isfinite(bound) & (bound >= 0)):
            penalty = np.where(bound + squares > 0, bound, penalty)
    spreads: Array = (weight * squares + penalty) ** -0.5
    if not dense:
        return spreads
    matrix = model.operator.dense() * spreads * np.sqrt(_relative_weights(model))[:, None]
    precision = weight * matrix.T @ matrix + np.diag(penalty * spreads**2 + 1e-12)
    # Factoring the reversed matrix gives the covariance's lower factor without inverting twice.
    upper = np.linalg.cholesky(precision[::-1, ::-1])[::-1, ::-1]
    return spreads[:, None] * np.tril(np.linalg.inv(upper).T)
