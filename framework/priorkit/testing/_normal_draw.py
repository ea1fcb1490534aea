"""Exact draws from a posterior that turns out to be normal. They cost next to nothing."""

import itertools

import numpy as np

from priorkit._foundations.types import Array
from priorkit._model.model import Model
from priorkit.contracts import has
from priorkit.testing._features import States
from priorkit.testing._rig import Rig

_LARGEST, _PROBES = 8, 20


class NormalDraw:
    """Draws x given the case's own data, from the quadratic that the log density is."""

    def __init__(self, model: Model, mean: Array, factor: Array, rng: np.random.Generator) -> None:
        self._model, self._mean, self.factor, self._rng = model, mean, factor, rng

    def __call__(self, count: int) -> States:
        x = self._mean + self._rng.standard_normal((count, self._mean.size)) @ self.factor.T
        return {"x": x.reshape(count, *self._model.shape)}


def normal_draw(model: Model, rng: np.random.Generator) -> NormalDraw | None:
    """Return the draws if x is all of the state, and its log density a quadratic."""
    own_blocks = has(model.prior, "draw_state") or has(model.likelihood, "draw_state")
    if model.inferred or model.intercept or own_blocks or model.size > _LARGEST:
        return None
    if not has(model.prior, "continuous") or model.positive:
        return None
    log_density, units = Rig(model, [], rng).chain.log_density, np.eye(model.size)
    peak, ahead = log_density(0 * units[0]), np.array([log_density(unit) for unit in units])
    pairs = [log_density(a + b) for a, b in itertools.product(units, repeat=2)]
    precision = ahead + ahead[:, None] - peak - np.reshape(pairs, units.shape)
    slope = ahead - peak + np.diag(precision) / 2
    for x in rng.standard_normal((_PROBES, model.size)) * np.logspace(-2, 2, _PROBES)[:, None]:
        if not np.isclose(log_density(x), peak + slope @ x - x @ precision @ x / 2, 1e-9, 1e-9):
            return None
    if not (np.isfinite(precision).all() and np.linalg.eigvalsh(precision)[0] > 1e-9):
        return None
    covariance = np.linalg.inv(precision)
    return NormalDraw(model, covariance @ slope, np.linalg.cholesky(covariance), rng)
