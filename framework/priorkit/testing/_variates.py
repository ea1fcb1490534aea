"""Checks of a density's random methods against its `log_density`."""

import functools
import itertools
import math
from collections.abc import Callable
from unittest import SkipTest

import numpy as np
from scipy import integrate

from priorkit._capabilities import has
from priorkit._terms import prior_term
from priorkit._types import Array
from priorkit.testing._density import Density
from priorkit.testing._features import Events
from priorkit.testing._search import Inapplicable, require, shown
from priorkit.testing._sequential import Evidence, binomial_p, crossings, normal_p, retest
from priorkit_ext.adapters import PythonPrior

_DRAWS, _PILOT = 1000, 60


def compare_with_quadrature(
    claim: str, draw: Callable[[], float], log_density: Callable[[float], float], count: int
) -> None:
    """Test draws of one number against a density that need not be normalised."""
    pilot = np.sort([draw() for _ in range(_PILOT)])
    require(np.isfinite(pilot).all() and pilot[0] < pilot[-1], f"{claim}, but gives {shown(pilot)}")
    edges = np.unique(pilot[:: _PILOT // 8])
    centre, spread = float(np.median(pilot)), float(edges[-1] - edges[0])
    peak = max(map(log_density, edges))

    def height(angle: float) -> float:  # the tangent brings the tails to a finite range
        log_height = log_density(centre + spread * math.tan(angle)) - peak
        return float(np.exp(log_height)) / math.cos(angle) ** 2

    angles = [-math.pi / 2, *np.arctan((edges - centre) / spread), math.pi / 2]
    # A support may end just beyond the outermost draws, where a wide rule would see nothing.
    near = np.logspace(-3, -1, 3)
    breaks = [angles[1] - near, *[None] * (edges.size - 1), angles[-2] + near]
    pieces = [
        integrate.quad(height, *ends, points=points, epsabs=0, epsrel=1e-4, full_output=True)[0]
        for ends, points in zip(itertools.pairwise(angles), breaks, strict=True)
    ]
    below = np.cumsum(pieces)[:-1] / np.sum(pieces)

    def experiment(size: int) -> Evidence:
        counts = np.sum(np.array([draw() for _ in range(size)])[:, None] <= edges, axis=0)
        return Evidence(
            binomial_p(counts, size, below),
            lambda k: (
                f"{counts[k] / size:.3f} of {size:,} draws lie below {edges[k]:.4g}, against "
                f"{below[k]:.3f} by quadrature"
            ),
        )

    retest(claim, experiment, count)


def _typical_point(target: Density, rng: np.random.Generator) -> Array:
    try:
        return target.inside(rng.standard_normal(target.shape))
    except Inapplicable:
        raise SkipTest("no point of positive density was found") from None


def conditional(target: Density) -> None:
    """`draw_coordinate` follows the density times a normal factor, also far into a tail."""
    if not has(target.component, "continuous"):
        raise SkipTest("quadrature cannot weigh atoms; the invariance check covers this")
    rng = target.budget.rng("conditional")
    x, term = _typical_point(target, rng), prior_term(target.component, target.shape)
    # The adapter of a Python prior has no generator outside a chain.
    native = not isinstance(term, PythonPrior)
    tilts = [(1.5, 0.8), (400.0, -4000.0)] + [(0.0, 0.0)] * has(target.component, "draw")

    def compare(index: int, precision: float, shift: float) -> None:
        def log_density(value: float) -> float:
            point = x.copy()
            point.flat[index] = value
            return term.call_log_density(point) - precision * value**2 / 2 + shift * value

        draw = term.call_draw_coordinate if native else target.component.draw_coordinate
        compare_with_quadrature(
            f"draw_coordinate({shown(x)}, {index}, {precision:g}, {shift:g}) must follow the "
            "conditional of log_density",
            lambda: draw(x, index, precision, shift, rng),
            log_density,
            target.budget.count(_DRAWS),
        )

    for index in {int(np.abs(x).argmax()), int(np.abs(x).argmin())}:
        for precision, shift in tilts:
            compare(index, precision, shift)


def scale_mixture(target: Density) -> None:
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
        means, errors = values.mean(axis=0), values.std(axis=0) / math.sqrt(count)
        return Evidence(
            normal_p(means - ratios, errors + 1e-7),
            lambda k: (
                f"they imply that the density at {shown(points[k])} is {means[k]:.4g} times that "
                f"at {shown(x)}, and log_density says {ratios[k]:.4g}"
            ),
        )

    retest("draw_precisions must match log_density", experiment, target.budget.count(_DRAWS))


def compare_with_metropolis(
    claim: str,
    draw: Callable[[], Array],
    log_density: Callable[[Array], float],
    rng: np.random.Generator,
    count: int,
    name: str = "x",
) -> None:
    """Test that Metropolis steps on the density leave the draws' law alone, in any dimension."""
    pilot = np.array([draw() for _ in range(_PILOT)], float)
    centre = np.median(pilot, axis=0)
    spread, events = np.median(np.abs(pilot - centre), axis=0), Events({"x": pilot})
    names = [event.replace("x[", f"{name}[").replace("|x|", f"|{name}|") for event in events.names]

    def experiment(size: int) -> Evidence:
        before = np.array([draw() for _ in range(size)], float)
        after, heights = before.copy(), np.array([log_density(point) for point in before])
        for stray in before[~(heights > -math.inf)]:
            require(False, f"{claim}, but the density is zero at the draw {shown(stray)}")
        for stretches in (True, False, True, False):
            log_factors = rng.standard_normal(size) * stretches / math.sqrt(centre.size)
            proposed = centre + (np.exp(log_factors) * (after - centre).T).T
            if not stretches:
                proposed += 2 * spread * rng.standard_normal(after.shape) / math.sqrt(centre.size)
            new = np.array([log_density(point) for point in proposed])
            taken = new - heights + centre.size * log_factors > -rng.exponential(size=size)
            after[taken], heights[taken] = proposed[taken], new[taken]
        return crossings(events({"x": before}), events({"x": after}), names)

    retest(f"{claim}, so Metropolis steps on it must change nothing", experiment, count)


def exact_draw(target: Density) -> None:
    """`draw` follows the density."""
    rng = target.budget.rng("draw")
    draw = functools.partial(target.call, "draw", target.shape, rng)
    first = np.asarray(draw())
    require(first.shape == target.shape, f"draw gives shape {first.shape}, not {target.shape}")
    claim, log_density = "draw must follow log_density", target.quick()
    if target.offers("continuous"):
        count = target.budget.count(_DRAWS)
        compare_with_metropolis(claim, draw, log_density, rng, count)
        return
    # With atoms, the normalisation and invariance checks compare the weights.
    for _ in range(_PILOT):
        x = draw()
        require(log_density(x) > -math.inf, f"{claim}, which is -inf at the draw {shown(x)}")


def simulation(target: Density) -> None:
    """`simulate` follows the density."""
    rng, likelihood = target.budget.rng("simulate"), target.component
    fit = _typical_point(target, rng)
    first = np.asarray(likelihood.simulate(fit, rng))
    require(first.shape == target.shape, f"simulate gives shape {first.shape}")
    if np.all(first % 1 == 0):
        raise SkipTest("the data are discrete; the normalisation check covers this")
    compare_with_metropolis(
        "simulate must follow log_density",
        lambda: likelihood.simulate(fit, rng),
        lambda y: likelihood.log_density(y, fit),
        rng,
        target.budget.count(_DRAWS // 2),
        "y",
    )
