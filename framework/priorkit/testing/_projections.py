"""Checks of a prior's projection of a latent vector."""

import numpy as np

from priorkit._foundations.types import Array
from priorkit.testing._density import Density
from priorkit.testing._formulas import Values, compare_slopes
from priorkit.testing._search import require, search, shown
from priorkit.testing.strategies import vectors

_SLACK = 1e-6


def _is_idempotent(target: Density) -> bool:
    """Tell a projection on a set from a shrinkage, such as soft thresholding."""
    far = 1e3 * np.random.default_rng(0).standard_normal(target.shape)
    once = target.array("project", far)
    return bool(np.allclose(target.array("project", once), once, rtol=1e-5, atol=_SLACK))


def projection(target: Density) -> None:
    """The map is firmly non-expansive, and if it projects on a set, it leaves that set alone."""

    def holds(latent: Array, other: Array, parameters: Values) -> None:
        here = target.at(parameters, "project")
        first, second = here.array("project", latent), here.array("project", other)
        slack = _SLACK * (1 + np.sum(latent**2) + np.sum(other**2))
        if _is_idempotent(here):
            between = (first + second) / 2
            moved = here.array("project", between)
            require(
                np.abs(moved - between).max() <= slack,
                f"a projection must leave interior points alone, but moves {shown(between)}, "
                f"midway between two projections, to {shown(moved)}",
            )
            require(
                np.sum((latent - first) * (second - first)) <= slack,
                f"a projection must be the nearest point, but from {shown(first)} one gets nearer "
                f"by heading for {shown(second)}",
            )
        require(
            np.sum((first - second) ** 2) <= np.sum((first - second) * (latent - other)) + slack,
            f"a projection must be firmly non-expansive, but gives {shown(first)} and "
            f"{shown(second)}",
        )

    points = vectors(target.shape)
    search(target.budget, holds, latent=points, other=points, parameters=target.parameters())


def jacobian(target: Density) -> None:
    """`pull_back` multiplies by the transposed Jacobian of `project`."""
    # At ties and on edges there is no Jacobian, and a chain never lands there.
    jitter = 1e-2 * np.random.default_rng(0).standard_normal(target.shape)

    def holds(latent: Array, cotangent: Array, parameters: Values) -> None:
        here = target.at(parameters, "pull_back")
        compare_slopes(
            lambda point: float(np.sum(cotangent * here.call("project", point))),
            latent,
            here.array("pull_back", latent, cotangent),
            "pull_back",
        )

    points = vectors(target.shape)
    latents = points.map(jitter.__add__)
    search(target.budget, holds, latent=latents, cotangent=points, parameters=target.parameters())
