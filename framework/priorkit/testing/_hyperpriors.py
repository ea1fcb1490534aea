"""Checks of a hyperprior."""

import itertools
import math
from unittest import SkipTest

import numpy as np
from scipy import integrate, optimize

from priorkit._chain.terms import hyperprior_term
from priorkit._registry.validation import traits_of
from priorkit.contracts import ConjugateHyperprior, DrawsValue, Hyperprior, expect
from priorkit.testing._check import Budget
from priorkit.testing._quadrature import FINE_DRAWS, compare_with_quadrature
from priorkit.testing._search import require


def _bounds(hyperprior: Hyperprior) -> tuple[float, float]:
    return traits_of(hyperprior, "hyperprior").bounds


def _mass(hyperprior: Hyperprior, probes: list[float]) -> tuple[float, float]:
    """Return the integral and its error, in pieces that close in on the highest point."""
    low, high = _bounds(hyperprior)
    edges = [low, *probes, high]
    best = 1 + int(np.argmax([hyperprior.log_density(value) for value in probes]))
    around = np.clip([edges[best - 1], edges[best + 1]], -1e7, 1e7)
    with np.errstate(invalid="ignore"):
        peak = optimize.minimize_scalar(lambda t: -hyperprior.log_density(t), bounds=around).x
    near = [peak + sign * abs(peak) * 10.0**power for sign in (1, -1) for power in range(-6, 0)]
    cuts = sorted({low, high, *probes[::3], *(cut for cut in near if low < cut < high)})
    pieces = [
        integrate.quad(lambda t: np.exp(hyperprior.log_density(t)), *ends, full_output=True)[:2]
        for ends in itertools.pairwise(cuts)
    ]
    mass, error = np.sum(pieces, axis=0)
    return mass, error


def support(hyperprior: Hyperprior, budget: Budget) -> None:
    """The density is never NaN within `bounds`, and a proper one has a finite mass."""
    low, high = _bounds(hyperprior)
    values = [sign * 10.0**power for sign in (1, -1) for power in np.arange(-6, 6, 0.3)]
    probes = sorted(value for value in values if low < value < high) or [(low + high) / 2]
    for value in probes:
        require(not math.isnan(hyperprior.log_density(value)), f"log_density({value:g}) is NaN")
    if traits_of(hyperprior, "hyperprior").proper:
        mass, error = _mass(hyperprior, probes)
        require(
            0 <= error < 1e-3 * mass < math.inf,
            f"the density must have a finite mass, or say `proper = False`, but quadrature gives "
            f"{mass:.3g} +- {error:.3g}",
        )


def exact_draw(hyperprior: Hyperprior, budget: Budget) -> str:
    """`draw` follows the density."""
    rng, term, (low, high) = budget.rng("draw"), hyperprior_term(hyperprior), _bounds(hyperprior)
    draw = expect(hyperprior, DrawsValue).draw
    return compare_with_quadrature(
        "draw must follow log_density",
        lambda: draw(rng),
        lambda value: term.call_log_density(np.array([value])) if low < value < high else -math.inf,
        budget.count(FINE_DRAWS),
    )


def conjugacy(hyperprior: Hyperprior, budget: Budget) -> None:
    """The density is proportional to t^exponent exp(-rate t^power), as `gamma_form` says."""
    if _bounds(hyperprior) != (0, math.inf):
        raise SkipTest("a gamma form serves positive parameters only")
    exponent, rate, power = form = expect(hyperprior, ConjugateHyperprior).gamma_form()
    for value in (2.0, 0.3, 7.0):
        change = hyperprior.log_density(value) - hyperprior.log_density(1.0)
        claimed = exponent * math.log(value) - rate * (value**power - 1)
        require(
            math.isclose(change, claimed, rel_tol=1e-7, abs_tol=1e-7),
            f"from 1 to {value:g} log_density changes by {change:.6g}, but by {claimed:.6g} "
            f"according to gamma_form {form}",
        )
