"""Where a chain starts: at a robust fit, since no local move makes a change of a component."""

import math
import zlib

import numpy as np

from priorkit.plugin import Chain
from priorkit_l1ball._low_rank import _prior_draws
from priorkit_l1ball._low_rank._blocks import Blocks
from priorkit_l1ball._low_rank._robust_fit import LEAST_NOISE, Factors, noise_sd, robust_factors
from priorkit_l1ball._low_rank._weights import unweighted_data

_CHANGE_SDS = 3.5


def _suggest(chain: Chain, name: str, value: float) -> None:
    """Start an inferred parameter here, unless `init` has set it or its hyperprior forbids."""
    inferred = chain.model.inferred.get(name)
    free = name not in chain.given
    if inferred and free and value > 0 and math.isfinite(inferred.hyperprior.log_density(value)):
        chain.state.arrays[name][...] = value


def _start_spectrum(blocks: Blocks) -> None:
    chain = blocks.chain
    latent = _prior_draws.normal_spectrum(min(blocks.x.shape), max(blocks.x.shape), chain.rng)
    _suggest(chain, "prior.background_threshold", latent[max(blocks.rank - 1, 0)] + 0.01)
    _suggest(chain, "prior.background_scale", blocks.values.max(initial=0))
    ceiling = blocks.prior.background_threshold
    assert ceiling is not None
    blocks.set_hidden(latent * min(1, (1 - 1e-6) * ceiling / latent[blocks.rank]))


def start(chain: Chain, x_is_given: bool) -> None:
    """Split y, or the given x, into a background and changes."""
    blocks, model = Blocks(chain), chain.model
    if model.y is None and not x_is_given:
        return _prior_draws.fill(blocks)
    given = chain.x.copy() if x_is_given or model.y is None else unweighted_data(model)
    data, least = blocks.as_matrix(given), LEAST_NOISE * model.x_scale
    if blocks.prior.background == "static":
        image = np.median(given.reshape(blocks.frames, -1), axis=0)
        blocks.set_image(image)
        _suggest(chain, "prior.background_scale", math.sqrt(np.mean(image**2)))
    else:

        def fit() -> Factors:
            return robust_factors(data, blocks.max_rank, least, blocks.changes, blocks.x)

        key = "robust factors", blocks.max_rank, zlib.crc32(np.ascontiguousarray(given).data)
        short, values, long, _ = fit() if x_is_given else model.operator.cached(key, fit)
        # Equal values have no prior density.
        blocks.set_background(short, values * (1 - 1e-6 * np.arange(len(values))), long)
        _start_spectrum(blocks)
    blocks.put_background_in_x()
    changes = np.subtract(data, blocks.x, out=blocks.changes)
    sd = max(noise_sd(changes, blocks.rank), least)
    # Chains differ in how much they first take for changes, so that R-hat can tell if it matters.
    cut = _CHANGE_SDS * sd * chain.rng.uniform(0.7, 1.4)
    changes *= np.abs(changes, out=blocks.x) > cut
    blocks.rebuild_x()
    count, norm = (float(chain.state.arrays[name]) for name in ("change_count", "change_norm"))
    _suggest(chain, "prior.zero_fraction", 1 - (count + 1) / (2 * model.size + 1))
    _suggest(chain, "prior.change_scale", (norm + cut) / (count + 1))
    sd *= model.y_scale / model.x_scale  # the typical root of a weight
    for name, inferred in model.inferred.items():
        if inferred.role == "likelihood" and inferred.declaration.units in ("y", "y^2"):
            _suggest(chain, name, sd ** model.typical(inferred.declaration.units)[1])
    return None
