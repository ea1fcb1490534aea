"""Where x and the scales of gmep's subbands start."""

import math

import numpy as np

from priorkit import InputError
from priorkit.contracts import DrawsValue, Hyperprior, offers
from priorkit.plugin import Array, Chain
from priorkit_mm_metric._move_helpers import settle
from priorkit_mm_metric._priors.channels import back_projection, noise_variance, subband_scale
from priorkit_mm_metric._priors.subbands import Subbands

SCALES = "prior.scale"


def live_scales(chain: Chain) -> Array:
    return chain.state.arrays[SCALES].reshape(-1)


def _allowed(hyperprior: Hyperprior, candidates: list[float], rng: np.random.Generator) -> float:
    if offers(hyperprior, DrawsValue):
        candidates = [*candidates, *(hyperprior.draw(rng) for _ in range(3))]
    for value in candidates:
        if value > 0 and math.isfinite(hyperprior.log_density(value)):
            return value
    raise InputError(f"the hyperprior of {SCALES} has no density at any of {candidates}")


def start_near_posterior(
    chain: Chain,
    bands: Subbands,
    hyperprior: Hyperprior | None,
    given: float | Array,
    x_is_given: bool,
) -> None:
    """Start at a draw from the posterior of a Gaussian model fitted by moments.

    A smooth estimate would not do: its rows are far too short, and would drag the scales down.
    """
    model = chain.model
    lengths = np.linalg.norm(bands.whitening, axis=0)
    axes, variances = bands.whitening / lengths, lengths**-2
    scales = np.full(len(bands.shapes), given) if hyperprior is None else live_scales(chain)
    if model.y is None:
        rows, noise = np.zeros((bands.index.size, bands.channels)), math.inf
    else:
        rows = bands.centred(back_projection(model)) @ axes
        noise = noise_variance(rows, bands.slices[-1])
    # Scales that the user chose, as numbers or through `init`, stay as they are.
    untouched = np.all(scales == (given if SCALES in model.inferred else model.x_scale))
    for band, part in enumerate(rows[rows_of_band] for rows_of_band in bands.slices):
        if hyperprior is not None:
            fitted = untouched and SCALES not in chain.given and model.y is not None
            guess = subband_scale(part, variances, noise) if fitted else scales[band]
            scales[band] = _allowed(hyperprior, [guess, scales[band]], chain.rng)
        spread = 1 / (1 / noise + 1 / (scales[band] ** 2 * variances))
        part *= spread / noise
        part += np.sqrt(spread) * chain.rng.standard_normal(part.shape)
    if x_is_given:
        return
    x = chain.x.reshape(rows.shape)
    np.matmul(rows, axes.T, out=x)
    x[bands.slices[0]] += bands.mean
    if model.positive:
        np.abs(x, out=x)
    settle(chain, ("likelihood",))
