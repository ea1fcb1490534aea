"""Where a chain starts: its x, and scales and a noise level that suit it."""

import numpy as np

from priorkit.plugin import Array, Chain, has
from priorkit_hierarchical_id._hierarchy import Hierarchy
from priorkit_hierarchical_id._mean_field import MeanField
from priorkit_hierarchical_id._noise import fit_parameter, noise_sd

_ITERATIONS = 12
_NOISE_FITS = 3
# An x that fits the data exactly must not start the noise at 0, from where it climbs too slowly.
_LEAST_RESIDUAL = 1e-3


def start(chain: Chain, hierarchy: Hierarchy, x_is_given: bool) -> None:
    model = chain.model
    if not x_is_given:
        rough = _rough_draw(chain, hierarchy).reshape(model.shape)
        chain.x[...] = np.abs(rough) if model.positive else rough
    masses, scales = hierarchy.scales_near(chain.x.ravel(), model.x_scale)
    log_masses, level_scales = hierarchy.blocks(chain.state)
    log_masses[...], level_scales[...] = np.log(masses), scales
    if model.y is not None:
        _fit_noise(chain, model.y.ravel() - chain.posterior.call_fit(chain.x))


def _rough_draw(chain: Chain, hierarchy: Hierarchy) -> Array:
    model = chain.model
    jitter = chain.rng.standard_normal(model.size)
    if model.y is None or not any(
        has(model.likelihood, name) for name in ("noise_precision", "curvature")
    ):
        return model.x_scale * jitter
    field = MeanField(model, hierarchy, point_masses=True)
    for _ in range(_ITERATIONS):
        field.iterate()
    # Mean field shrinks small entries too far, and a chain narrows sooner than it widens. But
    # it moves in steps the size of the noise, and must be able to undo the jitter.
    sd = min(0.5 * field.working_noise_sd, 5 * noise_sd(model, field.likelihood))
    return field.mean + field.unnoticed_moves(sd) * jitter


def _fit_noise(chain: Chain, residual: Array) -> None:
    model, likelihood = chain.model, chain.likelihood
    residual = np.hypot(residual, _LEAST_RESIDUAL * model.y_scale)
    # A parameter that `init` has set is left as it is.
    fields = {
        name: inferred.field
        for name, inferred in model.inferred.items()
        if inferred.role == "likelihood" and name not in chain.given
    }
    for name in [*fields] * _NOISE_FITS:
        likelihood = fit_parameter(model, likelihood, name, residual)
        chain.state.arrays[name][...] = getattr(likelihood, fields[name])
