"""Where a penalty on V x starts: at a draw from the Gaussian model with the same V.

From a poor start an image's scale takes thousands of sweeps to settle. The Gaussian model's noise
and scale come from a few rounds of MacKay's (1992) fixed point, with one probe for the trace.
"""

import numpy as np

from priorkit.contracts import GaussianNoise, offers
from priorkit.plugin import Array, Chain
from priorkit_mm_metric._move_helpers import settle
from priorkit_mm_metric._priors.analysis import Analysis

_ROUNDS, _SOLVER_STEPS = 4, 15


def start_from_quadratic_fit(chain: Chain, analysis: Analysis, scale: float) -> None:
    """Set x, and then the inferred noise and scale."""
    from scipy.sparse.linalg import LinearOperator, cg

    model, rng = chain.model, chain.rng
    h, v, y = chain.posterior.operator, analysis.operator.native(), model.centred_y.ravel()
    offsets = np.zeros(v.rows) if analysis.offsets is None else analysis.offsets
    balance = (model.operator.mean_column_square() or 1) / (
        analysis.operator.mean_column_square() or 1
    )

    def solve(data: Array, targets: Array, ratio: float, guess: Array | None) -> Array:
        """Minimise |data - H x|^2 + ratio |targets - V x|^2, roughly."""
        system = LinearOperator(
            (model.size, model.size),
            lambda x: h.apply_adjoint(h.apply(x)) + ratio * v.apply_adjoint(v.apply(x)),
            dtype=float,
        )
        right = h.apply_adjoint(data) + ratio * v.apply_adjoint(targets)
        return np.asarray(cg(system, right, guess, maxiter=_SOLVER_STEPS)[0])

    known_noise = offers(model.likelihood, GaussianNoise) and not any(
        inferred.role == "likelihood" for inferred in model.inferred.values()
    )
    probe, ratio = rng.choice([-1.0, 1.0], len(y)), balance
    x = response = np.zeros(model.size)
    for _ in range(_ROUNDS):
        x, response = solve(y, offsets, ratio, x), solve(probe, 0 * offsets, ratio, response)
        fitted = np.clip(probe @ h.apply(response), 0.01 * len(y), 0.9 * len(y))
        noise = np.sum((y - h.apply(x)) ** 2) / (len(y) - fitted) + (1e-6 * model.y_scale) ** 2
        if known_noise:
            noise = 1 / chain.posterior.likelihood.call_noise_precision()
        spread = np.sum((v.apply(x) - offsets) ** 2) / fitted + (1e-6 * model.x_scale) ** 2
        if "prior.scale" not in model.inferred:
            spread = scale**2
        ratio = float(np.clip(noise / spread, 1e-4 * balance, 1e4 * balance))
    data, targets = rng.normal(y, noise**0.5), rng.normal(offsets, (noise / ratio) ** 0.5)
    for _ in range(2):
        x = solve(data, targets, ratio, x)
    chain.x[...] = np.reshape(np.abs(x) if model.positive else x, model.shape)
    settle(chain, ("prior", "likelihood"))
