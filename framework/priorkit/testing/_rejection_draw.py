"""Exact states given the case's own data, for components that cannot simulate."""

import numpy as np

from priorkit._foundations.types import Array
from priorkit._model.model import Model
from priorkit.contracts import DrawsValue, expect
from priorkit.testing._envelope import Envelope
from priorkit.testing._features import States
from priorkit.testing._rig import Rig


class RejectionDraw:
    """Draws from the posterior by rejection, which needs nothing but densities."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._model, self._rng, self._rig = model, rng, Rig(model, [], rng)
        self._scalars = ["centred_intercept"] * model.intercept + list(model.inferred)
        size = model.size + model.intercept
        self._envelope = Envelope(self._log_density, size, rng, self._parameters)

    def _parameters(self, count: int) -> Array:
        hyperpriors = [
            expect(inferred.hyperprior, DrawsValue) for inferred in self._model.inferred.values()
        ]
        return np.array([[each.draw(self._rng) for each in hyperpriors] for _ in range(count)])

    def _log_density(self, point: Array, parameters: Array) -> float:
        size = self._model.size
        if self._model.positive and point[:size].min() < 0:
            return -np.inf
        self._rig.put(dict(zip(self._scalars, [*point[size:], *parameters], strict=True)))
        posterior, x = self._rig.chain.posterior, point[:size]
        log_likelihood = posterior.likelihood.call_log_density(posterior.call_fit(x))
        mean, sd = self._model.intercept_prior
        log_likelihood -= float(np.sum(((point[size:] - mean) / sd) ** 2)) / 2
        return posterior.prior.call_log_density(x) + log_likelihood

    def __call__(self, count: int) -> States:
        model, rows = self._model, self._envelope.draw(count)
        states = {"x": rows[:, : model.size].reshape(count, *model.shape)}
        states |= dict(zip(self._scalars, rows[:, model.size :].T, strict=True))
        if model.y is not None:
            states["y"] = np.broadcast_to(model.y, (count, *model.y.shape)).copy()
        return states
