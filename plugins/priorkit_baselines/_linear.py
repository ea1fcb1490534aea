"""Least squares and ridge regression."""

from typing import ClassVar

import attrs
import numpy as np

from priorkit.contracts import Draws, HasCurvature, HasGradient, Prior, offers
from priorkit.plugin import Array, Model, Run, has
from priorkit_baselines._damped import Damped
from priorkit_baselines._figures import Figures, refuse_squares
from priorkit_baselines._parameters import noise_variance, settled
from priorkit_baselines._penalty import Penalised


@attrs.frozen
class LeastSquares:
    """The x of least norm among those that fit y best. It uses no density of x or the noise.

    With `standardize`, which some priors turn on, the norm is that of the scaled effects.
    Parts: snr_db, papr, and intercept.
    """

    needs_draws: ClassVar[bool] = False

    def refusal(self, model: Model) -> str | None:
        return refuse_squares(model)

    def estimate(self, run: Run) -> dict[str, Array]:
        figures, size = Figures(run.model), run.model.size
        damped = Damped(figures, np.zeros(size), np.ones(size))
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
        damped = Damped(figures, mean, spread)
        if self.targeted:
            penalty = self._search(figures, damped.solve, model.operator.mean_column_square() or 1)
        x = damped.solve(penalty)
        damped.check("ridge")
        self._check_target("ridge", figures, x)
        return figures.parts(x, penalty=penalty)


def _moments(model: Model, prior: Prior, any_tails: bool = False) -> tuple[Array, Array] | None:
    """Return the mean and the standard deviation of each entry under the prior, if it tells."""
    if offers(prior, HasCurvature) and offers(prior, HasGradient):
        origin = np.zeros(model.shape)
        probe = model.x_scale * np.cos(np.arange(model.size)).reshape(model.shape)
        precision, pull = prior.curvature(origin), prior.gradient(origin)
        linear = np.allclose(prior.gradient(probe), pull - precision * probe, rtol=1e-9, atol=0)
        if linear and np.all(precision > 0):
            return np.ravel(pull / precision), np.ravel(precision**-0.5)
    if not offers(prior, Draws):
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
