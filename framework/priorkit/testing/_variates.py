"""Checks of a density's random methods against its `log_density`."""

import functools
import itertools
import math
from unittest import SkipTest

import numpy as np
from scipy import special

from priorkit._chain.terms import prior_term
from priorkit._foundations.types import Array
from priorkit._registry.validation import traits_of
from priorkit.contracts import has
from priorkit.testing._density import Density
from priorkit.testing._implied_ratios import implied_ratios
from priorkit.testing._metropolis import DRAW_CAUSES, compare_with_metropolis
from priorkit.testing._quadrature import FINE_DRAWS, compare_with_quadrature
from priorkit.testing._search import Inapplicable, require, shown
from priorkit.testing._sequential import Evidence, retest
from priorkit_ext.engine.native import PythonPrior

_DRAWS, _PRECISIONS, _PILOT = 1000, 10_000, 60


def _typical_point(target: Density, rng: np.random.Generator) -> Array:
    try:
        return target.inside(rng.standard_normal(target.shape))
    except Inapplicable:
        raise SkipTest("no point of positive density was found") from None


def conditional(target: Density) -> str:
    """`draw_coordinate` follows the density times a normal factor, also far into a tail."""
    if not has(target.component, "continuous"):
        raise SkipTest("quadrature cannot weigh atoms; the invariance check covers this")
    rng = target.budget.rng("conditional")
    x, term = _typical_point(target, rng), prior_term(target.component, target.shape)
    # The adapter of a Python prior has no generator outside a chain.
    native = not isinstance(term, PythonPrior)
    tilts = [(1.5, 0.8), (400.0, -4000.0)] + [(0.0, 0.0)] * has(target.component, "draw")

    def compare(index: int, precision: float, shift: float, count: int) -> str:
        def log_density(value: float) -> float:
            point = x.copy()
            point.flat[index] = value
            return term.call_log_density(point) - precision * value**2 / 2 + shift * value

        draw = term.call_draw_coordinate if native else target.component.draw_coordinate
        return compare_with_quadrature(
            f"draw_coordinate({shown(x)}, {index}, {precision:g}, {shift:g}) must follow the "
            "conditional of log_density",
            lambda: draw(x, index, precision, shift, rng),
            log_density,
            target.budget.count(count),
            tests=2 * len(tilts),
        )

    first, *others = itertools.product([int(np.abs(x).argmax()), int(np.abs(x).argmin())], tilts)
    for index, tilt in others:
        compare(index, *tilt, _DRAWS)
    return compare(first[0], *first[1], FINE_DRAWS)


def scale_mixture(target: Density) -> str:
    """The precisions w given x satisfy p(z) / p(x) = E exp(-w . (z^2 - x^2) / 2), about the mean.

    That is their Laplace transform, so it pins their law down.
    """
    rng = target.budget.rng("scale mixture")
    x, mean = _typical_point(target, rng), target.mixture_mean()
    # Moving outwards keeps the exponential below 1, and so its mean well behaved.
    masks = [*np.eye(min(x.size, 3), x.size), np.full(x.size, 1 / x.size)]
    widenings = np.array([amount * mask for mask in masks for amount in (0.2, 2.0)])
    offset = (x - mean).ravel()
    points = mean + (np.sign(offset) * np.sqrt(offset**2 + widenings)).reshape(-1, *x.shape)
    ratios = np.exp([target(point) - target(x) for point in points])
    first = target.array("draw_precisions", x, rng)
    require(np.all(first >= 0), f"precisions must not be negative, but are {shown(first)}")

    def experiment(count: int) -> Evidence:
        precisions = np.array([target.call("draw_precisions", x, rng) for _ in range(count)])
        values = np.exp(-precisions.reshape(count, -1) @ widenings.T / 2)
        slopes = np.maximum(-special.xlogy(values, values).mean(axis=0), 1e-300)
        return implied_ratios(
            values, ratios, points, x, lambda by: f"precisions {100 * (by / slopes).min():.2g}% off"
        )

    claim, count = "draw_precisions must match log_density", target.budget.count(_PRECISIONS)
    return retest(claim, experiment, count, DRAW_CAUSES)


def exact_draw(target: Density) -> str:
    """`draw` follows the density."""
    rng = target.budget.rng("draw")
    draw = functools.partial(target.call, "draw", target.shape, rng)
    first = np.asarray(draw())
    require(first.shape == target.shape, f"draw gives shape {first.shape}, not {target.shape}")
    claim, log_density = "draw must follow log_density", target.quick()
    if target.offers("continuous"):
        return compare_with_metropolis(claim, draw, log_density, rng, target.budget)
    # With atoms, the normalisation and invariance checks compare the weights.
    for _ in range(_PILOT):
        x = draw()
        require(log_density(x) > -math.inf, f"{claim}, which is -inf at the draw {shown(x)}")
    return "it looked at the support only"


def simulation(target: Density) -> str:
    """`simulate` follows the density."""
    rng, likelihood = target.budget.rng("simulate"), target.component
    fit = _typical_point(target, rng)
    first = np.asarray(likelihood.simulate(fit, rng))
    require(first.shape == target.shape, f"simulate gives shape {first.shape}")
    if np.all(first % 1 == 0):
        raise SkipTest("the data are discrete; the normalisation check covers this")
    free = (fit.size + 1) // 2 if traits_of(likelihood, "likelihood").with_differences else None

    def log_density(y: Array) -> float:
        if free:  # the later rows follow from these
            y = np.concatenate([y, fit[free:] + np.diff(y - fit[:free])])
        return float(likelihood.log_density(y, fit))

    return compare_with_metropolis(
        "simulate must follow log_density",
        lambda: likelihood.simulate(fit, rng)[:free],
        log_density,
        rng,
        target.budget,
        "y",
    )
