"""Exact states with data of their own, drawn down the model from its hyperpriors."""

from collections.abc import Mapping
from unittest import SkipTest

import numpy as np

from priorkit._foundations.types import Array
from priorkit._model.model import Model
from priorkit.contracts import (
    Draws,
    DrawsLatent,
    DrawsState,
    DrawsValue,
    Simulates,
    SimulatesState,
    expect,
    has,
    offers,
)
from priorkit.testing._features import States, stack
from priorkit.testing._rig import Rig

_LARGEST_COUNT = 1e6


def _offers(component: object, *methods: str) -> bool:
    return any(has(component, method) for method in methods)


def _is_additive(model: Model) -> bool:
    """Tell whether shifting y and the fit alike leaves the likelihood as it is."""
    if model.y is None or model.sketch or not offers(model.likelihood, Simulates):
        return False
    noisy = [
        model.likelihood.simulate(np.full(model.y.shape, fit), np.random.default_rng(0)) - fit
        for fit in (0.4, 1.7)
    ]
    return bool(np.allclose(noisy[0], noisy[1]))


def why_no_joint_draw(model: Model) -> str | None:
    draw = "draw_latent" if has(model.prior, "pull_back") else "draw"
    if not _offers(model.prior, draw, "draw_state"):
        return f"the prior has neither `{draw}` nor `draw_state`"
    if model.y is not None and not _offers(model.likelihood, "simulate", "simulate_state"):
        return "the likelihood has neither `simulate` nor `simulate_state`"
    if model.weights is not None:
        return "a likelihood with weights is no law of the data"
    if model.intercept and not _is_additive(model):
        return "the intercept's prior is improper, and the noise is not added to the fit"
    return why_no_parameter_draw(model)


def why_no_parameter_draw(model: Model) -> str | None:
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
        """Pass over counts too large to compute with. Choosing by the data keeps a state exact."""
        while True:
            state = self._any()
            if self._rig.chain.model.sketch is None or not state["y"].max() > _LARGEST_COUNT:
                return state

    def _any(self) -> States:
        chain = self._rig.chain
        model, rng = chain.model, chain.rng
        self._rig.put(
            {
                name: expect(each.hyperprior, DrawsValue).draw(rng)
                for name, each in model.inferred.items()
            }
        )
        prior = chain.prior
        if offers(prior, DrawsState):
            prior.draw_state(chain)
        elif has(prior, "pull_back"):
            chain.latent[...] = expect(prior, DrawsLatent).draw_latent(model.shape, rng)
            chain.x[...] = chain.latent_term.call_project(chain.latent)
        else:
            chain.x[...] = expect(prior, Draws).draw(model.shape, rng)
        if model.positive:
            self._make_positive()
        if has(model.likelihood, "draw_state"):
            expect(chain.likelihood, DrawsState).draw_state(chain)
        data = {} if model.y is None else {"y": self.data_given({"centred_intercept": 0.0})}
        if model.intercept:
            # Under a flat prior any shift of y and the intercept together is as exact as another.
            chain.block("centred_intercept")[...] = -data["y"].mean()
            data["y"] -= data["y"].mean()
        return {name: chain.state.arrays[name].copy() for name in self._rig.state_names} | data

    def _make_positive(self) -> None:
        """Fold the draw if its signs are fair coins, and else draw until it is positive."""
        chain = self._rig.chain
        prior = chain.prior
        if has(prior, "pull_back"):
            chain.latent[...] = np.abs(chain.latent)
        elif has(prior, "continuous") and offers(prior, Draws):
            folded = prior.log_density(np.abs(chain.x))
            if not (chain.x.min() >= 0 or np.isclose(prior.log_density(chain.x), folded)):
                while chain.x.min() < 0:
                    chain.x[...] = prior.draw(chain.x.shape, chain.rng)
        chain.x[...] = np.abs(chain.x)

    def data_given(self, state: Mapping[str, Array | float]) -> Array:
        chain = self._rig.chain
        self._rig.put(state)
        if has(chain.model.likelihood, "simulate_state"):
            return np.array(
                expect(chain.likelihood, SimulatesState).simulate_state(chain), np.float64
            )
        fit = chain.posterior.call_fit(chain.x).reshape(self._rig.blocks["y"].shape)
        fit = fit if chain.added is None else fit + chain.added
        return np.array(expect(chain.likelihood, Simulates).simulate(fit, chain.rng), np.float64)

    def __call__(self, count: int) -> States:
        states = stack([self._one() for _ in range(count)])
        return {name: states[name] for name in self._names}
