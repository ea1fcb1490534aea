"""Independent draws from the prior."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from priorkit import InputError
from priorkit.plugin import Array, Shape
from priorkit_l1ball._low_rank._blocks import Blocks

if TYPE_CHECKING:
    from priorkit_l1ball._low_rank._prior import LowRankPlusSparse


def normal_spectrum(short: int, long: int, rng: np.random.Generator) -> Array:
    """Return the singular values of a standard normal matrix, from its bidiagonal form."""
    diagonal = np.sqrt(rng.chisquare(long - np.arange(short)))
    beside = np.sqrt(rng.chisquare(short - np.arange(1, short)))
    return np.asarray(linalg.svdvals(np.diag(diagonal) + np.diag(beside, -1)))


def _frame(rank: int, length: int, rng: np.random.Generator) -> Array:
    vectors, triangle = np.linalg.qr(rng.standard_normal((length, rank)))
    return np.asarray((vectors * np.sign(np.diag(triangle))).T)


def low_rank(
    prior: "LowRankPlusSparse", shape: Shape, max_rank: int, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """Return the rows' vectors, the values, the columns' vectors and the latent values."""
    if prior.background_threshold is None:
        raise InputError("background_threshold must be a number here")
    latent = normal_spectrum(min(shape), max(shape), rng)
    excess = latent[:max_rank] - prior.background_threshold
    values = prior.background_scale * excess[excess > 0]
    return _frame(len(values), shape[0], rng), values, _frame(len(values), shape[1], rng), latent


def changes(prior: "LowRankPlusSparse", shape: Shape, rng: np.random.Generator) -> Array:
    present = rng.random(shape) >= prior.zero_fraction
    return np.where(present, rng.laplace(0, prior.change_scale, shape), 0.0)


def fill(blocks: Blocks) -> None:
    """Draw all blocks at the chain's present parameters."""
    prior, rng, shape = blocks.prior, blocks.chain.rng, blocks.x.shape
    if prior.background == "static":
        blocks.set_image(rng.normal(0, prior.background_scale, (blocks.pixels,)))
    else:
        short, values, long, latent = low_rank(prior, shape, blocks.max_rank, rng)
        blocks.set_background(short, values, long)
        blocks.set_hidden(latent)
    blocks.changes[...] = changes(prior, shape, rng)
    blocks.rebuild_x()
