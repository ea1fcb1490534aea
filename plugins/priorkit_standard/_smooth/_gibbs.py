"""Sets up the exact sampler of the prior `smooth`."""

import numpy as np

from priorkit.contracts import NoiseMixture, expect
from priorkit.plugin import Chain, Model, has
from priorkit_ext.move import Move
from priorkit_ext.standard.native import SmoothDraw, SmoothUnderStandIn
from priorkit_standard._smooth._fits import FitPlan

# Under a spectral fit, a step for a parameter costs next to nothing.
_SPECTRAL_ROUNDS = 4


def _is_mixture(model: Model) -> bool:
    """Tell whether the precisions of the noise are random, given its parameters."""
    if has(model.likelihood, "noise_precision"):
        return False
    if model.sketch is not None:
        return True
    assert model.y is not None
    noise, rng = expect(model.likelihood, NoiseMixture), np.random.default_rng(0)
    fits = [model.y + size * model.y_scale for size in (0.01, 1, 100)]
    drawn = np.array([noise.draw_precisions(model.y, fit, rng) for fit in fits])
    return bool(np.any(drawn != drawn[0]))


def _draws(chain: Chain, plan: FitPlan) -> list[Move]:
    model = chain.model
    is_mixture = _is_mixture(model)
    level = model.noise_level if is_mixture else None
    parameters = [
        chain.parameters[name]
        for name, each in model.inferred.items()
        if each.declaration.support != "real"
        if each.role == "prior" or not is_mixture or name == level
    ]
    again = [chain.parameters["prior.sd"]] if "prior.sd" in model.inferred else []  # the slowest
    draw = SmoothDraw(
        chain.posterior,
        plan.fit(),
        parameters * _SPECTRAL_ROUNDS if plan.is_spectral else parameters + again,
        is_mixture,
        None if level is None else chain.parameters[level],
        1 if level is None else model.typical(model.inferred[level].declaration.units)[1],
        model.data_count,
    )
    # A draw given x is cheap, and often all but independent of the last.
    return [draw, *parameters]


def moves(chain: Chain, plan: FitPlan) -> list[Move]:
    steps = _draws(chain, plan) if chain.model.has_gaussian_working_data else []
    if chain.model.has_stand_in or not steps:
        sd, stand_in = chain.parameters.get("prior.sd"), chain.stand_in
        steps += [stand_in, SmoothUnderStandIn(chain.posterior, plan.fit(), sd, stand_in)]
        steps += [sd] if sd else []
    return steps
