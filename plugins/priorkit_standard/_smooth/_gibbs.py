"""Sets up the exact sampler of the prior `smooth`."""

import numpy as np

from priorkit.contracts import NoiseMixture, expect
from priorkit.plugin import Chain, Model, has, with_fields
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


def _mixture_level(model: Model) -> str | None:
    """Return the inferred parameter that scales a mixture, if it has one and nothing else does.

    That is so if doubling the level and the noise together only halves the density of each datum.
    """
    assert model.y is not None
    assert model.likelihood is not None
    noise = model.y_scale * np.random.default_rng(0).standard_cauchy(model.y.shape)
    zero = np.zeros(model.y.shape)
    expected = model.likelihood.log_density(noise, zero) - _noise_count(model) * np.log(2)
    for name, each in model.inferred.items():
        if each.role == "likelihood" and each.declaration.units in ("y", "y^2"):
            power = model.typical(each.declaration.units)[1]
            level = {each.field: getattr(model.likelihood, each.field) * 2**power}
            found = with_fields(model.likelihood, **level).log_density(2 * noise, zero)
            if each.declaration.support == "positive" and np.isclose(found, expected, rtol=1e-10):
                return name
    return None


def _noise_count(model: Model) -> int:
    rows = model.operator.rows
    return (rows + 1) // 2 if model.likelihood_traits.with_differences else rows


def _draws(chain: Chain, plan: FitPlan) -> list[Move]:
    model = chain.model
    is_mixture = _is_mixture(model)
    level = _mixture_level(model) if is_mixture and model.sketch is None else None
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
        _noise_count(model),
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
