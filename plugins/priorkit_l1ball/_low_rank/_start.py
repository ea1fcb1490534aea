"""Where a chain starts.

A plain SVD would take large changes for components, and no local move hands one back. So the
start is a robust fit, in the manner of Netrapalli et al. (2014): residuals are clipped at a level
that falls to the noise, and a component enters once it stands out of what is left.
"""

import math
import zlib

import numpy as np

from priorkit.plugin import Array, Chain
from priorkit_l1ball._low_rank import _prior_draws
from priorkit_l1ball._low_rank._blocks import Blocks

_COOLING = 0.8
_LEAST_NOISE = 1e-7  # of the data's size: the Gram matrix resolves no less
_MOST_ROUNDS = 120
_CHANGE_SDS = 3.5
_MEDIAN_MAGNITUDE = 0.6745  # of a standard normal


def _noise_sd(residual: Array, rank: int) -> float:
    rows, columns = residual.shape
    sample = residual[:, :: 1 + residual.size // 100_000]
    kept = (1 - rank / rows) * (1 - rank / columns)
    return float(np.median(np.abs(sample))) / (_MEDIAN_MAGNITUDE * math.sqrt(kept))


def _robust_factors(blocks: Blocks, data: Array, least: float) -> tuple[Array, Array, Array]:
    """Return the short vectors, values and long vectors. x and the changes are work space."""
    background, work = blocks.changes, blocks.x
    background[...] = 0
    work[...] = data
    level = max(float(data.max()), -float(data.min()), least)
    for _ in range(_MOST_ROUNDS):
        np.clip(work, -level, level, out=work)
        work += background
        energies, axes = np.linalg.eigh(work @ work.T)
        # Noise clipped at the last level has a spectral norm a fifth below this.
        edge = 0.8 * level * sum(map(math.sqrt, data.shape))
        rank = min(int(np.sum(energies > edge**2)), blocks.max_rank)
        sizes, short = np.sqrt(energies[::-1][:rank]), axes.T[::-1][:rank]
        values, long = sizes - edge**2 / sizes, (short / sizes[:, None]) @ work
        np.matmul(short.T * values, long, out=background)
        np.subtract(data, background, out=work)
        floor = max(1.3 * _noise_sd(work, rank), least)
        if floor > 0.95 * level:
            break
        level = max(_COOLING * level, floor)
    vectors, triangle = np.linalg.qr(long.T)
    return short, values, (vectors * np.sign(np.diag(triangle))).T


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
    given = chain.x.copy() if x_is_given or model.y is None else model.y
    data, least = blocks.as_matrix(given), _LEAST_NOISE * model.y_scale
    if blocks.prior.background == "static":
        image = np.median(given.reshape(blocks.frames, -1), axis=0)
        blocks.set_image(image)
        _suggest(chain, "prior.background_scale", math.sqrt(np.mean(image**2)))
    else:
        short, values, long = (
            _robust_factors(blocks, data, least)
            if x_is_given
            else model.operator.cached(
                ("robust factors", blocks.max_rank, zlib.crc32(np.ascontiguousarray(given).data)),
                lambda: _robust_factors(blocks, data, least),
            )
        )
        # Equal values have no prior density.
        blocks.set_background(short, values * (1 - 1e-6 * np.arange(len(values))), long)
        _start_spectrum(blocks)
    blocks.put_background_in_x()
    changes = np.subtract(data, blocks.x, out=blocks.changes)
    sd = max(_noise_sd(changes, blocks.rank), least)
    # Chains differ in how much they first take for changes, so that R-hat can tell if it matters.
    cut = _CHANGE_SDS * sd * chain.rng.uniform(0.7, 1.4)
    changes *= np.abs(changes, out=blocks.x) > cut
    blocks.rebuild_x()
    count, norm = (float(chain.state.arrays[name]) for name in ("change_count", "change_norm"))
    _suggest(chain, "prior.zero_fraction", 1 - (count + 1) / (2 * model.size + 1))
    _suggest(chain, "prior.change_scale", (norm + cut) / (count + 1))
    for name, inferred in model.inferred.items():
        if inferred.role == "likelihood" and inferred.declaration.units in ("y", "y^2"):
            _suggest(chain, name, sd ** model.typical(inferred.declaration.units)[1])
    return None
