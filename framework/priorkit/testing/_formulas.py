"""Checks of a density's deterministic methods against its `log_density`."""

import math
from collections.abc import Callable, Iterator
from unittest import SkipTest

import numpy as np
from hypothesis import strategies as st

from priorkit._foundations.parameters import declarations
from priorkit._foundations.types import Array
from priorkit.contracts import Capability
from priorkit.testing._density import Density
from priorkit.testing._search import Inapplicable, require, search, shown
from priorkit.testing.strategies import parameter_values, vectors

Values = dict[str, float]
_EPSILON = float(np.finfo(float).eps)
# What an iterative method or a long sum may be off by, relative to the numbers compared.
SLACK = 1e-7


def close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SLACK, abs_tol=SLACK)


def density(target: Density) -> None:
    """The log density is one number, never NaN, and the same to a chain as to a caller."""

    def holds(x: Array, parameters: Values) -> None:
        here = target.at(parameters)
        value = here.call("log_density", x)
        require(np.ndim(value) == 0, f"log_density must be one number, not shape {np.shape(value)}")
        require(not math.isnan(value), "log_density is NaN; outside the support it must be -inf")
        in_chain = here.quick()(x)
        require(close(value, in_chain), f"log_density is {value}, but {in_chain} in a chain")

    search(target.budget, holds, x=vectors(target.shape), parameters=target.parameters())


def compare_slopes(function: Callable[[Array], float], x: Array, slopes: Array, name: str) -> None:
    """Require each slope to lie between the one-sided differences, which allows for kinks."""
    centre = function(x)
    for index in np.ndindex(x.shape):
        step = np.zeros(x.shape)
        step[index] = length = 1e-6 * max(abs(float(x[index])), 0.1)
        sides = ((function(x + step) - centre) / length, (centre - function(x - step)) / length)
        if not np.isfinite(sides).all():
            continue
        slack = 1e-5 * abs(slopes[index]) + 100 * _EPSILON * (1 + abs(centre)) / length
        require(
            min(sides) - slack <= slopes[index] <= max(sides) + slack,
            f"entry {list(index)} of {name} is {slopes[index]:.6g}, but finite differences give "
            f"{np.mean(sides):.6g}",
        )


def gradient(target: Density) -> None:
    """The gradient is that of the log density."""

    def holds(x: Array, parameters: Values) -> None:
        here = target.at(parameters, "gradient")
        x = here.inside(x)
        compare_slopes(here.quick(), x, here.array("gradient", x), "the gradient")

    search(target.budget, holds, x=vectors(target.shape), parameters=target.parameters())


def trial_steps(*directions: Array) -> Iterator[Array]:
    """Yield long and short steps along these directions and the first few axes."""
    shape, size = directions[0].shape, directions[0].size
    for direction in (*directions, *np.eye(min(size, 4), size).reshape(-1, *shape)):
        for length in (1, -1, 0.03, -0.03, 1e-3, -1e-3):
            yield length * direction


def _is_log_concave(target: Density) -> bool:
    rng, log_density = np.random.default_rng(0), target.quick()
    for scale in np.logspace(-2, 2, 60):
        first, second = scale * rng.standard_normal((2, *target.shape))
        ends = (log_density(first) + log_density(second)) / 2
        if log_density((first + second) / 2) < ends - SLACK * (1 + abs(ends)):
            return False
    return True


def prox(target: Density) -> None:
    """No point beats the prox, and under a log-concave density it never stretches a distance."""

    def holds(x: Array, other: Array, step: float, parameters: Values) -> None:
        here = target.at(parameters, "prox")
        z, log_density = here.array("prox", x, step), here.quick()

        def cost(point: Array) -> float:
            return float(np.sum((point - x) ** 2) / (2 * step) - log_density(point))

        least = cost(z)
        require(least < math.inf, f"the prox {shown(z)} lies outside the support")
        for change in trial_steps(x - z, z, other):
            if (rival := cost(z + change)) < least - SLACK * (1 + abs(least)):
                require(
                    False,
                    f"the prox must minimise its objective, but that is {least:.8g} at the prox "
                    f"{shown(z)} and {rival:.8g} at {shown(z + change)}",
                )
        apart = np.linalg.norm(z - here.array("prox", other, step))
        if apart > (distance := np.linalg.norm(x - other)) + 1e-5:
            require(
                not _is_log_concave(here),
                f"the prox must be non-expansive, but takes points {distance:.6g} apart to "
                f"points {apart:.6g} apart",
            )

    points, steps = vectors(target.shape), parameter_values("positive")
    search(target.budget, holds, x=points, other=points, step=steps, parameters=target.parameters())


def conjugacy(target: Density) -> None:
    """`gamma_form` gives the way the density depends on each positive parameter."""
    declared = declarations(target.component)
    names = [name for name in target.ranges if declared[name].support == "positive"]
    if not names:
        raise SkipTest("the case has no positive parameter")

    def holds(x: Array, name: str, parameters: Values) -> None:
        here = target.at(parameters, "gamma_form")
        x = here.inside(x)
        if (form := here.call("gamma_form", x, name)) is None:
            return
        there = here.at({name: 1.7 * getattr(here.component, name)})
        (exponent, rate, power), change = form, there(x) - here(x)
        old, new = (getattr(each.component, name) for each in (here, there))
        claimed = exponent * math.log(new / old) - rate * (new**power - old**power)
        require(
            abs(change - claimed) <= SLACK * (1 + abs(here(x))),
            f"as {name} goes from {old:g} to {new:g} log_density changes by {change:.6g}, but by "
            f"{claimed:.6g} according to gamma_form {form}",
        )

    points, chosen = vectors(target.shape), st.sampled_from(names)
    search(target.budget, holds, x=points, name=chosen, parameters=target.parameters())


def norm(target: Density) -> None:
    """The density is exp(-weight * norm), and `dual_norm` is that norm's dual."""

    def holds(x: Array, z: Array, parameters: Values) -> None:
        here = target.at(parameters, "dual_norm")
        prior = here.component
        size, weight = prior.norm(x), prior.norm_weight()
        drop = here(np.zeros(x.shape)) - here(x)
        require(
            close(drop, weight * size),
            f"log_density falls by {drop:.6g} from 0, but the weighted norm is {weight * size:.6g}",
        )
        product, bound = float(np.sum(x * z)), size * prior.dual_norm(z)
        require(
            product <= bound * (1 + SLACK),
            f"x . z is {product:.6g}, more than norm(x) * dual_norm(z), {bound:.6g}",
        )
        # Where the norm is smooth, its gradient has dual norm 1.
        x = x + np.random.default_rng(0).standard_normal(x.shape)
        steps = 1e-6 * np.eye(x.size).reshape(-1, *x.shape)
        slope = np.array([prior.norm(x + step) - prior.norm(x - step) for step in steps]) / 2e-6
        dual = prior.dual_norm(slope.reshape(x.shape))
        require(abs(dual - 1) < 1e-4, f"the norm's gradient has dual_norm {dual:.6g}, not 1")

    points = vectors(target.shape)
    search(target.budget, holds, x=points, z=points, parameters=target.parameters())


def noise(target: Density) -> None:
    """A likelihood with `noise_precision` is Gaussian, of that precision."""

    def holds(fit: Array, parameters: Values) -> None:
        here = target.at(parameters, "noise_precision")
        if here.y is None:
            raise Inapplicable
        drop = here(here.y) - here(fit)
        claimed = float(here.component.noise_precision() * np.sum((here.y - fit) ** 2) / 2)
        require(
            close(drop, claimed),
            f"log_density falls by {drop:.6g} from a perfect fit, but by {claimed:.6g} according "
            "to noise_precision",
        )

    search(target.budget, holds, fit=vectors(target.shape), parameters=target.parameters())


def law(target: Density, capability: Capability) -> None:
    """The law that a plugin states for a capability of its own holds."""

    def holds(x: Array, other: Array, parameters: Values) -> None:
        assert capability.law is not None
        complaint = capability.law(target.at(parameters, capability.method).component, x, other)
        require(not complaint, str(complaint))

    points = vectors(target.shape)
    search(target.budget, holds, x=points, other=points, parameters=target.parameters())
