"""A Gaussian sketch of the posterior, for starting points and first mass matrices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from priorkit._capabilities import has
from priorkit._model import Model
from priorkit._types import Array

if TYPE_CHECKING:
    from priorkit._chain import Chain


def noise_weight(model: Model) -> float:
    if model.y is not None and has(model.likelihood, "curvature"):
        with np.errstate(all="ignore"):
            weight = float(np.mean(model.likelihood.curvature(model.y, model.y)))
        if 0 < weight < np.inf:
            return weight
    return model.y_scale**-2


def column_squares(model: Model) -> Array:
    if model.size * model.operator.column_cost < 1e8 or model.operator.matrix is not None:
        return model.operator.column_squares()
    return np.full(model.size, model.operator.mean_column_square())


def ridge_point(chain: Chain, steps: int = 30) -> Array:
    """Return a ridge fit to perturbed data, by a few steps of conjugate gradients."""
    model, operator = chain.model, chain.posterior.operator
    squares, weight = column_squares(model), noise_weight(model)
    # A column far above the typical size would turn a typical x into a wild fit.
    typical_square = model.y_scale**2 * operator.rows / (model.size * model.x_scale**2)
    penalty = model.x_scale**-2 * np.maximum(1, squares / (typical_square or 1))
    data = model.centred_y.ravel()
    noise = min(weight**-0.5, 0.3 * model.y_scale) * chain.rng.standard_normal(data.size)
    remainder = weight * operator.apply_adjoint(data + noise)
    remainder += 0.1 * np.sqrt(penalty) * chain.rng.standard_normal(model.size)
    x, direction, energy = np.zeros(model.size), np.zeros(model.size), 1.0
    for step in range(min(steps, 2 * model.size)):
        scaled = remainder / (weight * squares + penalty)
        energy, previous = float(remainder @ scaled), energy
        if step and energy < 1e-6:  # within a thousandth of a posterior standard deviation
            break
        direction = scaled + energy / previous * direction
        image = weight * operator.apply_adjoint(operator.apply(direction)) + penalty * direction
        length = energy / (direction @ image)
        x += length * direction
        remainder -= length * image
    return x.reshape(model.shape)


def covariance_factor(model: Model, dense: bool) -> Array:
    """Return L with L L' near the posterior covariance: lower triangular, or its diagonal."""
    weight, penalty = noise_weight(model), np.full(model.size, model.x_scale**-2)
    squares = column_squares(model)
    if has(model.prior, "curvature"):
        bound = np.ravel(model.prior.curvature(np.full(model.shape, model.x_scale)))
        if bound.shape == penalty.shape and np.all(np.isfinite(bound) & (bound >= 0)):
            penalty = np.where(bound + squares > 0, bound, penalty)
    spreads: Array = (weight * squares + penalty) ** -0.5
    if not dense:
        return spreads
    matrix = model.operator.dense() * spreads
    precision = weight * matrix.T @ matrix + np.diag(penalty * spreads**2 + 1e-12)
    # Factoring the reversed matrix gives the covariance's lower factor without inverting twice.
    upper = np.linalg.cholesky(precision[::-1, ::-1])[::-1, ::-1]
    return spreads[:, None] * np.tril(np.linalg.inv(upper).T)
