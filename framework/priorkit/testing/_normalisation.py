"""Checks that a density is normalised in each parameter that can be inferred.

A coin picks one of two values of the parameter, and a draw is made under it. Drawing the coin
again given that draw, by the odds of the two densities, leaves it fair only if both have the same
mass. This needs no integral, so it holds for atoms and discrete data too.
"""

from collections.abc import Callable
from unittest import SkipTest

import numpy as np
from scipy import special

from priorkit._foundations.parameters import declarations
from priorkit._foundations.types import Array
from priorkit.contracts import has
from priorkit.testing._density import Density
from priorkit.testing._envelope import Envelope
from priorkit.testing._search import Inapplicable
from priorkit.testing._sequential import Evidence, crossings, retest

_DRAWS = 600

#: Draws so many points; and gives the log density of one.
Law = tuple[Callable[[int], Array], Callable[[Array], float]]


def _compare(claim: str, laws: list[Law], event: str, rng: np.random.Generator, size: int) -> None:
    def experiment(count: int) -> Evidence:
        coins = np.sort(rng.random(count) < 0.5)
        points = [*laws[0][0](count - coins.sum()), *laws[1][0](coins.sum())]
        log_odds = np.array([laws[1][1](point) - laws[0][1](point) for point in points])
        again = rng.random(count) < special.expit(log_odds)
        return crossings(coins[:, None], again[:, None], [event])

    retest(claim, experiment, size)


def _varying_directions(target: Density, rng: np.random.Generator) -> Array:
    """Return a basis without the directions along which an improper density is constant."""
    size = int(np.prod(target.shape))
    if not target.offers("gradient"):
        return np.eye(size)
    points = rng.standard_normal((4 * size, *target.shape))
    slopes = np.nan_to_num([np.ravel(target.call("gradient", point)) for point in points])
    _, values, directions = np.linalg.svd(slopes)
    varying = values > 1e-9 * values[0]
    return np.eye(size) if varying.all() or not varying.any() else directions[varying]


def _law(target: Density, rng: np.random.Generator, fit: Array) -> Law:
    component = target.component
    if target.y is not None:
        if not has(component, "simulate"):
            raise SkipTest("the likelihood has no `simulate`")
        return (
            lambda count: np.array([component.simulate(fit, rng) for _ in range(count)]),
            lambda y: component.log_density(y, fit),
        )
    log_density = target.quick()
    if target.offers("draw"):
        return (
            lambda count: np.array([target.call("draw", target.shape, rng) for _ in range(count)]),
            log_density,
        )
    if not target.offers("continuous") or has(component, "draw_state"):
        raise SkipTest("the prior has no `draw`; the invariance check covers inferred parameters")
    directions = _varying_directions(target, rng)
    envelope = Envelope(lambda point, _: log_density(point @ directions), len(directions), rng)
    return lambda count: envelope.draw(count) @ directions, log_density


def _other_value(target: Density, name: str) -> Density | None:
    value = getattr(target.component, name)
    candidates = {
        "positive": [1.5 * value, value / 1.5],
        "real": [value + 0.4, value - 0.4],
        "unit": [value / 1.5, (1 + value) / 2],
    }
    for candidate in candidates[declarations(target.component)[name].support]:
        try:
            other = target.at({name: candidate})
        except Inapplicable:
            continue
        if getattr(other.component, name) != value:
            return other
    return None


def normalisation(target: Density) -> None:
    """The mass of the density depends on no parameter, nor, for a likelihood, on the fit."""
    rng, size = target.budget.rng("normalisation"), target.budget.count(_DRAWS)
    fit = rng.uniform(0.2, 0.6, target.shape)
    here = _law(target, rng, fit)
    rivals = {}
    for name in target.ranges:
        if other := _other_value(target, name):
            rivals[name] = _law(other, rng, fit), f"{name} = {getattr(other.component, name):.3g}"
    if target.y is not None:
        rivals["the fit"] = _law(target, rng, 1.5 * fit), "the larger fit"
    for name, (there, event) in rivals.items():
        claim = f"log_density must be normalised in {name}, so that redrawing it changes nothing"
        _compare(claim, [here, there], event, rng, size)
