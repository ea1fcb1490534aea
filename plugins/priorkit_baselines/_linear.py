"""Least squares and ridge regression."""

from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit.plugin import Array, Model, Run, has
from priorkit_baselines._figures import Figures, refuse_without_data, warn_short
from priorkit_baselines._penalty import Penalised, noise_variance, settled

_LARGEST_SVD = 4e9  # operations: a few seconds
_TOLERANCE = 1e-12


class _Damped:
    """Minimises |y - H x|^2 + penalty |(x - mean) / spread|^2; at 0, with the least such norm."""

    def __init__(self, figures: Figures, mean: Array, spread: Array) -> None:
        self._figures, self._mean, self._spread = figures, mean, spread
        self._data = figures.residual(mean)
        self.converged = True

    def solve(self, penalty: float) -> Array:
        operator, spread = self._figures.model.operator, self._spread
        rows, columns = operator.rows, operator.columns
        if (operator.orthonormal_rows or operator.orthonormal_columns) and np.all(spread == 1):
            return self._mean + self._figures.operator.apply_adjoint(self._data) / (1 + penalty)
        # Iterating needs only products, which is all that a large sparse or implicit H is good at.
        budget = _LARGEST_SVD if isinstance(operator.matrix, np.ndarray) else _LARGEST_SVD / 20
        if rows * columns * min(rows, columns) > budget or rows * columns > budget / 100:
            return self._mean + spread * self._iterate(penalty)
        left, values, right = operator.cached(("scaled svd", spread.tobytes()), self._decompose)
        weights = self._data @ left * values / (values**2 + penalty)
        return np.asarray(self._mean + spread * (weights @ right))

    def _decompose(self) -> tuple[Array, Array, Array]:
        matrix = self._figures.model.operator.dense() * self._spread
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        rank = np.sum(values > np.finfo(float).eps * max(matrix.shape) * values[0])
        return left[:, :rank], values[:rank], right[:rank]

    def _iterate(self, penalty: float) -> Array:
        from scipy.sparse import linalg

        native, spread = self._figures.operator, self._spread
        scaled = linalg.LinearOperator(
            (native.rows, native.columns),
            matvec=lambda z: native.apply(spread * z),
            rmatvec=lambda r: spread * native.apply_adjoint(r),
            dtype=float,
        )
        z, reason, *_ = linalg.lsmr(
            scaled, self._data, penalty**0.5, _TOLERANCE, _TOLERANCE, conlim=0, maxiter=10_000
        )
        self.converged = reason < 6  # 6 is a condition number past rounding, 7 the last iteration
        return np.asarray(z)

    def check(self, solver: str) -> None:
        if not self.converged:
            how_far = "the operator is too ill-conditioned for 10,000 iterations of LSMR"
            warn_short(solver, how_far, "Use ridge, with a larger penalty.")


@attrs.frozen
class LeastSquares:
    """The x of least norm among those that fit y best. It uses no density of x or the noise.

    With `standardize`, which some priors turn on, the norm is that of the scaled effects.
    Parts: snr_db, papr, and intercept.
    """

    needs_draws: ClassVar[bool] = False

    def refusal(self, model: Model) -> str | None:
        return refuse_without_data(model)

    def estimate(self, run: Run) -> dict[str, Array]:
        figures, size = Figures(run.model), run.model.size
        damped = _Damped(figures, np.zeros(size), np.ones(size))
        x = damped.solve(0)
        damped.check("least-squares")
        return figures.parts(x)


@attrs.frozen(kw_only=True)
class Ridge(Penalised):
    """The minimiser of |y - H x|^2 / 2 + penalty * |x|^2 / 2.

    Left to the model, it is the best linear estimate: the penalty is the noise variance over the
    prior's. A normal prior counts exactly, with its means and unequal spreads (the penalty reported
    is that of the widest entry); another's variance is taken from draws, to a few percent.

    Parts: penalty, snr_db, papr, and intercept.
    """

    def refusal(self, model: Model) -> str | None:
        reason = super().refusal(model)
        if reason or not self.follows_model:
            return reason
        if not has(model.likelihood, "noise_precision") or _moments(model, model.prior) is None:
            return (
                "only Gaussian noise and a prior of known, finite variance set its penalty; "
                "give it a penalty, target_snr_db or target_papr"
            )
        return None

    def estimate(self, run: Run) -> dict[str, Array]:
        model, penalty = run.model, self.penalty or 0.0
        figures, mean, spread = Figures(model), np.zeros(model.size), np.ones(model.size)
        if self.follows_model:
            variance = noise_variance("ridge", run)
            mean, spread = _moments(model, settled(run, "prior"), any_tails=True) or (mean, spread)
            penalty, spread = variance / spread.max() ** 2, spread / spread.max()
        damped = _Damped(figures, mean, spread)
        if self.targeted:
            penalty = self._search(figures, damped.solve, model.operator.mean_column_square() or 1)
        x = damped.solve(penalty)
        damped.check("ridge")
        self._check_target("ridge", figures, x)
        return figures.parts(x, penalty=penalty)


def _moments(model: Model, prior: Any, any_tails: bool = False) -> tuple[Array, Array] | None:
    """Return the mean and the standard deviation of each entry under the prior, if it tells."""
    if has(prior, "curvature") and has(prior, "gradient"):
        origin = np.zeros(model.shape)
        probe = model.x_scale * np.cos(np.arange(model.size)).reshape(model.shape)
        precision, pull = prior.curvature(origin), prior.gradient(origin)
        linear = np.allclose(prior.gradient(probe), pull - precision * probe, rtol=1e-9, atol=0)
        if linear and np.all(precision > 0):
            return np.ravel(pull / precision), np.ravel(precision**-0.5)
    if not has(prior, "draw"):
        return None
    rng = np.random.default_rng(0)
    draws = np.array(
        [prior.draw(model.shape, rng) for _ in range(min(1000, 1 + 50_000 // model.size))]
    )
    mean, squares = draws.mean(), (draws - draws.mean()) ** 2
    # Where one draw outweighs thousands, the variance is as good as infinite.
    if not (any_tails or squares.max() < 0.05 * squares.sum()):
        return None
    if mean**2 * draws.size < 25 * squares.mean():
        mean = 0
    return np.full(model.size, float(mean)), np.full(model.size, np.sqrt(squares.mean()))
