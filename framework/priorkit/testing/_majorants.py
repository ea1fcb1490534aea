"""Checks of quadratic majorants."""

from collections.abc import Callable
from unittest import SkipTest

import numpy as np

from priorkit._types import Array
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


def rows(target: Density) -> None:
    """The rows' penalties add up to -log_density, and their weights give majorants."""

    def holds(x: Array, other: Array, parameters: Values) -> None:
        here = target.at(parameters, "row_penalty")
        matrix, centres = here.component.row_geometry(x.shape)
        offsets = np.array([point.reshape(-1, len(matrix)) - centres for point in (x, other)])
        squares = np.sum(offsets @ matrix * offsets, axis=2)
        (penalties, weights), (others, _) = (
            here.component.row_penalty(each, slice(0, len(each))) for each in squares
        )
        rise, claimed = here(x) - here(other), float(np.sum(others - penalties))
        require(
            abs(rise - claimed) <= SLACK * (1 + abs(here(x)) + abs(rise)),
            f"-log_density rises by {rise:.6g} from x to other, but the penalties by {claimed:.6g}",
        )
        for share in (1, 1e-3):
            moved = squares[0] + share * (squares[1] - squares[0])
            values = here.component.row_penalty(moved, slice(0, len(moved)))[0]
            tangents = penalties + weights * (moved - squares[0]) / 2
            require(
                np.all(values <= tangents + SLACK * (1 + np.abs(tangents))),
                f"a penalty must lie below its tangent in the square, but at squares "
                f"{shown(moved)} they are {shown(values)} and {shown(tangents)}",
            )

    points = vectors(target.shape)
    search(target.budget, holds, x=points, other=points, parameters=target.parameters())
