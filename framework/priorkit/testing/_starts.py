"""Independent states that follow the posterior exactly, for chains to start from."""

from collections.abc import Callable, Mapping
from typing import Any
from unittest import SkipTest

import numpy as np

from priorkit._capabilities import has
from priorkit._model import Model
from priorkit._types import Array
from priorkit.testing._envelope import Envelope
from priorkit.testing._features import States, rows_of, stack
from priorkit.testing._rig import Rig

_PILOT = 100


class Starts:
    """An endless list of states, drawn as far as anyone has read, after a separate pilot."""

    def __init__(self, draw: Callable[[int], States]) -> None:
        self._draw = draw
        self.pilot = draw(_PILOT)
        self._stock = rows_of(self.pilot, slice(0))

    def reader(self) -> Callable[[int], States]:
        """Return a function that gives the next so many states at each call."""
        position = 0

        def read(count: int) -> States:
            nonlocal position
            position += count
            if (short := position - len(self._stock["x"])) > 0:
                more = self._draw(short)
                self._stock = {key: np.concatenate([self._stock[key], more[key]]) for key in more}
            return rows_of(self._stock, slice(position - count, position))

        return read


def _offers(component: Any, *methods: str) -> bool:
    return any(has(component, method) for method in methods)


def why_no_joint_draw(model: Model) -> str | None:
    draw = "draw_latent" if has(model.prior, "pull_back") else "draw"
    if not _offers(model.prior, draw, "draw_state"):
        return f"the prior has neither `{draw}` nor `draw_state`"
    if model.y is not None and not _offers(model.likelihood, "simulate", "simulate_state"):
        return "the likelihood has neither `simulate` nor `simulate_state`"
    if model.intercept:
        return "the intercept's prior is improper"
    return _why_no_parameter_draw(model)


def _why_no_parameter_draw(model: Model) -> str | None:
    for name, inferred in model.inferred.items():
        if not has(inferred.hyperprior, "draw"):
            return f"the hyperprior of {name} has no `draw`"
    return None


class JointDraw:
    """Draws the parameters, then the state, then the data. Given its data, a state is exact."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        if reason := why_no_joint_draw(model):
            raise SkipTest(reason)
        self._rig = Rig(model, [], rng)
        # Blocks that no draw fills are scratch or summaries, and no part of the state.
        trials = stack([self._one() for _ in range(20)])
        self._names = [
            name for name, block in trials.items() if name == "x" or np.any(block != block[0])
        ]

    def _one(self) -> States:
        chain = self._rig.chain
        model, rng = chain.model, chain.rng
        self._rig.put({name: each.hyperprior.draw(rng) for name, each in model.inferred.items()})
        prior = chain.prior
        if has(prior, "draw_state"):
            prior.draw_state(chain)
        elif has(prior, "pull_back"):
            chain.latent[...] = prior.draw_latent(model.shape, rng)
            chain.x[...] = chain.latent_term.call_project(chain.latent)
        else:
            chain.x[...] = prior.draw(model.shape, rng)
        if has(model.likelihood, "draw_state"):
            chain.likelihood.draw_state(chain)
        data = {} if model.y is None else {"y": self.data_given({})}
        return {name: chain.state.arrays[name].copy() for name in self._rig.state_names} | data

    def data_given(self, state: Mapping[str, Array]) -> Array:
        chain = self._rig.chain
        self._rig.put(state)
        if has(chain.model.likelihood, "simulate_state"):
            return np.array(chain.likelihood.simulate_state(chain), float)
        fit = chain.posterior.call_fit(chain.x).reshape(self._rig.blocks["y"].shape)
        return np.array(chain.likelihood.simulate(fit, chain.rng), float)

    def __call__(self, count: int) -> States:
        states = stack([self._one() for _ in range(count)])
        return {name: states[name] for name in self._names}


class _RejectionDraw:
    """Draws from the posterior given the case's own data, which needs nothing but densities."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._model, self._rng, self._rig = model, rng, Rig(model, [], rng)
        self._scalars = ["centred_intercept"] * model.intercept + list(model.inferred)
        size = model.size + model.intercept
        self._envelope = Envelope(self._log_density, size, rng, self._parameters)

    def _parameters(self, count: int) -> Array:
        hyperpriors = [inferred.hyperprior for inferred in self._model.inferred.values()]
        return np.array([[each.draw(self._rng) for each in hyperpriors] for _ in range(count)])

    def _log_density(self, point: Array, parameters: Array) -> float:
        size = self._model.size
        self._rig.put(dict(zip(self._scalars, [*point[size:], *parameters], strict=True)))
        posterior, x = self._rig.chain.posterior, point[:size]
        log_likelihood = posterior.likelihood.call_log_density(posterior.call_fit(x))
        return posterior.prior.call_log_density(x) + log_likelihood

    def __call__(self, count: int) -> States:
        model, rows = self._model, self._envelope.draw(count)
        states = {"x": rows[:, : model.size].reshape(count, *model.shape)}
        states |= dict(zip(self._scalars, rows[:, model.size :].T, strict=True))
        if model.y is not None:
            states["y"] = np.broadcast_to(model.y, (count, *model.y.shape)).copy()
        return states


def starts_of(model: Model, rng: np.random.Generator) -> Starts:
    if not (reason := why_no_joint_draw(model)):
        return Starts(JointDraw(model, rng))
    has_blocks = has(model.prior, "draw_state") or has(model.likelihood, "draw_state")
    if has_blocks or not has(model.prior, "continuous") or _why_no_parameter_draw(model):
        raise SkipTest(f"there is no exact state to start from: {reason}")
    return Starts(_RejectionDraw(model, rng))
