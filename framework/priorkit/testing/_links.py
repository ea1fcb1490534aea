"""Checks of a likelihood's link, and of its working data."""

import math

import numpy as np

from priorkit._foundations.types import Array
from priorkit.contracts import has
from priorkit.testing._density import Density
from priorkit.testing._implied_ratios import implied_ratios
from priorkit.testing._metropolis import DRAW_CAUSES
from priorkit.testing._search import require, shown
from priorkit.testing._sequential import Evidence, normal_p, retest

_DRAWS = 10_000


def link(target: Density) -> str:
    """`apply_link` undoes `inverse_link`, which gives the mean of what `simulate` draws."""
    rng, likelihood = target.budget.rng("link"), target.component
    require(has(likelihood, "apply_link"), "inverse_link needs the method apply_link beside it")
    fit = rng.uniform(0.2, 1.5, target.shape)
    mean = np.asarray(likelihood.inverse_link(fit))
    back = np.asarray(likelihood.apply_link(mean))
    require(np.allclose(back, fit), f"apply_link must undo it, but {shown(fit)} gave {shown(back)}")
    if not has(likelihood, "simulate"):
        return "the likelihood has no `simulate` to show its mean"

    def experiment(count: int) -> Evidence:
        draws = np.reshape([likelihood.simulate(fit, rng) for _ in range(count)], (count, -1))
        found, errors = draws.mean(axis=0), draws.std(axis=0) / math.sqrt(count) + 1e-9
        return Evidence(
            normal_p(found - mean.ravel(), errors),
            lambda k: f"datum {k} has the mean {found[k]:.4g}, not {mean.flat[k]:.4g}",
            lambda z: f"it could have seen a mean {z * errors.min():.2g} off",
        )

    claim, count = "inverse_link must give the mean of y", target.budget.count(_DRAWS)
    return retest(claim, experiment, count, "the link of another likelihood, or a factor left out")


def working_data(target: Density) -> str:
    """Given the fit f, p(y | g) / p(y | f) = E exp(-w . ((z - g)^2 - (z - f)^2) / 2) for any g."""
    rng = target.budget.rng("working data")
    fit = target.inside(rng.standard_normal(target.shape))
    masks = [*np.eye(min(fit.size, 3), fit.size), np.full(fit.size, fit.size**-0.5)]
    changes = np.array([amount * mask for mask in masks for amount in (-0.8, -0.2, 0.2, 0.8)])
    others = fit + changes.reshape(-1, *fit.shape)
    ratios = np.exp([target(other) - target(fit) for other in others])

    def draw() -> Array:
        precisions, data = map(np.ravel, target.call("draw_working_data", fit, rng))
        require(np.all(precisions > 0), f"precisions must be positive, but are {shown(precisions)}")
        pulls = precisions * (data - fit.ravel())
        return np.asarray(np.exp(changes @ pulls - changes**2 @ precisions / 2))

    def experiment(count: int) -> Evidence:
        values = np.array([draw() for _ in range(count)])
        return implied_ratios(
            values,
            ratios,
            others,
            fit,
            lambda by: f"a density {100 * (by / ratios).max():.2g}% off",
        )

    claim, count = "draw_working_data must match log_density", target.budget.count(_DRAWS)
    return retest(claim, experiment, count, DRAW_CAUSES)
