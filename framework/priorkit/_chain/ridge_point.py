"""A rough fit from which a chain can start."""

import numpy as np

from priorkit._chain.chain import Chain
from priorkit._chain.curvature import column_squares, noise_weight
from priorkit._foundations.types import Array

_STEPS = 30


def ridge_point(chain: Chain) -> Array:
    """Return a ridge fit to perturbed data, by a few steps of conjugate gradients."""
    from scipy.sparse.linalg import LinearOperator, cg

    model, operator = chain.model, chain.posterior.operator
    squares, weight = column_squares(model), noise_weight(model)
    # A column far above the typical size would turn a typical x into a wild fit.
    typical_square = model.y_scale**2 * operator.rows / (model.size * model.x_scale**2)
    penalty = model.x_scale**-2 * np.maximum(1, squares / (typical_square or 1))
    data, weights = model.centred_y.ravel(), np.array([weight])
    if model.sketch is not None:
        assert chain.added is not None
        data = np.ravel(model.sketch.data - chain.added - model.sketch.level)
        weights = model.sketch.weights.ravel()
    noise = np.minimum(weights**-0.5, 0.3 * model.y_scale) * chain.rng.standard_normal(data.size)
    remainder = operator.apply_adjoint(weights * (data + noise))
    remainder += 0.1 * np.sqrt(penalty) * chain.rng.standard_normal(model.size)
    # In units of each entry's conditional standard deviation, a thousandth is close enough.
    units = (weight * squares + penalty) ** -0.5

    def times_precision(scaled: Array) -> Array:
        x = units * scaled
        return units * (operator.apply_adjoint(weights * operator.apply(x)) + penalty * x)

    system = LinearOperator((model.size, model.size), times_precision, dtype=float)
    scaled = cg(system, units * remainder, rtol=1e-14, atol=1e-3, maxiter=_STEPS)[0]
    point: Array = np.reshape(units * scaled, model.shape)
    if model.sketch is None:
        return point
    # A sketch may overshoot.
    posterior, shares = chain.posterior, [1, 0.5, 0.2, 0.01]
    fits = (posterior.call_fit(share * point) for share in shares)
    heights = np.nan_to_num(
        [posterior.likelihood.call_log_density(fit) for fit in fits], nan=-1e300
    )
    return shares[np.argmax(heights)] * point
