"""Checks that a density is normalised in each parameter that can be inferred.

With a density p at one value of the parameter and q at another, the mean of q / (p + q) under p and
that of p / (p + q) under q stand in the ratio of the two masses (Meng and Wong 1996). This needs no
integral, so it holds for atoms and discrete data too.
"""

import functools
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
from priorkit.testing._sequential import Evidence, retest, skewed_p, skewness

# So many entries show a normaliser's exponent that is 5% off.
_ENTRIES, _FEWEST_DRAWS = 12_000, 600

#: Draws so many points; and gives the log density of one.
Law = tuple[Callable[[int], Array], Callable[[Array], float]]


def _bridge(
    laws: list[Law], finding: Callable[[float], str], name: str
) -> Callable[[int], Evidence]:
    def experiment(count: int) -> Evidence:
        shares = np.array(
            [
                special.expit([other(point) - own(point) for point in draw(count)])
                for (draw, own), (_, other) in zip(laws, laws[::-1], strict=True)
            ]
        )
        gaps, overlap = (shares[0] - shares[1])[:, None], max(float(shares.mean()), 1e-300)
        error = gaps.std(axis=0) / count**0.5 + 1e-9
        log_ratio = float(np.log(shares[0].mean() + 1e-300) - np.log(shares[1].mean() + 1e-300))
        return Evidence(
            skewed_p(gaps.mean(axis=0), error, skewness(gaps), count),
            lambda _: finding(log_ratio),
            lambda z: f"{100 * z * error[0] / overlap:.2g}% with {name}",
        )

    return experiment


def _finding(name: str, values: tuple[float, float] | None, log_ratio: float) -> str:
    mass = f"its mass is {np.exp(log_ratio):.3g} times as large"
    if values is None:
        return f"{mass} at a larger fit"
    words = f"{mass} at {name} = {values[1]:.3g} as at {values[0]:.3g}"
    if min(values) > 0:
        words += f", as if it had a factor {name}^{log_ratio / np.log(values[1] / values[0]):.2g}"
    return words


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


def normalisation(target: Density) -> str:
    """The mass of the density depends on no parameter, nor, for a likelihood, on the fit."""
    rng, entries = target.budget.rng("normalisation"), int(np.prod(target.shape))
    fit = rng.uniform(0.2, 0.6, target.shape)
    here = _law(target, rng, fit)
    rivals: dict[str, tuple[Law, tuple[float, float] | None]] = {}
    for name in target.ranges:
        if other := _other_value(target, name):
            values = getattr(target.component, name), getattr(other.component, name)
            rivals[name] = _law(other, rng, fit), values
    if target.y is not None:
        rivals["the fit"] = _law(target, rng, 1.5 * fit), None
    notes = [
        retest(
            f"log_density must be normalised in {name}",
            _bridge([here, there], functools.partial(_finding, name, values), name),
            target.budget.count(max(_ENTRIES // entries, _FEWEST_DRAWS)),
            "a term in the parameter left out, or not counted once for each entry",
            tests=len(rivals),
        )
        for name, (there, values) in rivals.items()
    ]
    return f"it could have seen the mass change by {', '.join(notes)}" if notes else ""
