"""Checks of quadratic majorants."""

from collections.abc import Callable
from unittest import SkipTest

import numpy as np

from priorkit._foundations.types import Array
from priorkit.testing._density import Density
from priorkit.testing._formulas import SLACK, Values, trial_steps
from priorkit.testing._search import require, search, shown
from priorkit.testing.strategies import vectors


def _quadratic_form(target: Density, x: Array) -> Callable[[Array], float]:
    prior, analysis = target.component, None
    if target.offers("curvature"):
        weights = target.array("curvature", x)
    else:
        weights, analysis = prior.analysis_curvature(x), prior.analysis_operator(x.shape)
    if target.offers("curvature_bound"):
        bound = np.ravel(prior.curvature_bound(x.shape))
        require(
            np.all(np.ravel(weights) <= bound * (1 + SLACK)),
            f"the weights {shown(weights)} exceed curvature_bound, {shown(bound)}",
        )
    return lambda step: float(
        np.ravel(weights) @ np.ravel(step if analysis is None else analysis.forward(step)) ** 2
    )


def majorant(target: Density) -> None:
    """The quadratic lies above -log_density, near x (so it is tangent) and far from it."""
    if not target.offers("gradient"):
        raise SkipTest("a majorant is defined by its gradient, and there is none")
    method = "curvature" if target.offers("curvature") else "analysis_curvature"

    def holds(x: Array, other: Array, parameters: Values) -> None:
        here = target.at(parameters, method)
        x, log_density = here.inside(x), here.quick()
        slope, base, form = -here.array("gradient", x), -log_density(x), _quadratic_form(here, x)
        centre = 0 if here.y is None else here.y
        # A tight majorant touches again at the mirror image of x.
        for step in trial_steps(other - x, centre - x, 2 * (centre - x)):
            bound, value = base + np.sum(slope * step) + form(step) / 2, -log_density(x + step)
            if not value <= bound + SLACK * (1 + abs(base) + abs(bound)):
                require(
                    False,
                    f"the majorant at x must dominate -log_density, but at {shown(x + step)} it "
                    f"is {bound:.8g} against {value:.8g}",
                )

    points = vectors(target.shape)
    search(target.budget, holds, x=points, other=points, parameters=target.parameters())
