"""The mode of x under a model whose parameters are all numbers, for any weight of its prior."""

import math

import numpy as np

from priorkit.plugin import Array, Chain, Model, has
from priorkit_ext.baselines.native import Fista

_STEPS_BETWEEN_CHECKS = 20


def is_smooth(model: Model) -> bool:
    majorant = has(model.prior, "curvature") or has(model.prior, "analysis_curvature")
    return majorant and has(model.prior, "gradient")


def has_fitting_prox(model: Model) -> bool:
    """Clipping before the prox keeps x positive only under a norm."""
    return has(model.prior, "prox") and (not model.positive or has(model.prior, "dual_norm"))


class ModeSearch:
    """Each descent starts where the last one ended. `level` is the centred intercept."""

    def __init__(self, model: Model, start: Array, level: float) -> None:
        self.model, self._posterior = model, Chain(model, np.random.default_rng(0), 0).posterior
        by_prox, posterior = has_fitting_prox(model), self._posterior
        bounds = model.bounds if model.positive or not by_prox else (-math.inf, math.inf)
        terms = posterior.operator, posterior.prior, posterior.likelihood
        self._fista = Fista(*terms, 1e-3 / model.x_scale**2, not by_prox, bounds)
        self.x = self._fista.x
        self.x[:], self._fista.level = start.ravel(), level

    @property
    def level(self) -> float:
        return self._fista.level

    def fit(self) -> Array:
        return self._posterior.operator.apply(self.x) + self.level

    def descend(self, weight: float, tolerance: float, most_steps: int) -> float:
        """Return the gradient that is left, relative to that of the likelihood."""
        self._fista.restart(weight)
        for done in range(0, most_steps, _STEPS_BETWEEN_CHECKS):
            self._fista.advance(min(_STEPS_BETWEEN_CHECKS, most_steps - done))
            if self.model.intercept:
                self._fit_level()
            if (error := self._fista.stationarity / (self._pull() or 1)) <= tolerance:
                break
        return error

    def _pull(self) -> float:
        slope = self._posterior.likelihood.call_gradient(self.fit())
        # Where the prior does not pull back, as a flat one does not, the noise sets the scale.
        usual = math.sqrt(self.model.operator.mean_column_square() * self.model.size / slope.size)
        pull = np.linalg.norm(self._posterior.operator.apply_adjoint(slope))
        return float(max(pull, 1e-3 * usual * np.linalg.norm(slope)))

    def _fit_level(self) -> None:
        from scipy import optimize

        likelihood, (mean, sd) = self._posterior.likelihood, self.model.intercept_prior
        fit = self.fit() - self.level

        def misfit(level: float) -> float:
            height = likelihood.call_log_density(fit + level) - 0.5 * ((level - mean) / sd) ** 2
            return min(-height, 1e300)

        bracket = self.level, self.level + 1e-3 * self.model.y_scale
        self._fista.level = optimize.minimize_scalar(misfit, bracket, tol=1e-10).x
