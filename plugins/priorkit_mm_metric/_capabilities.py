"""The capabilities that this plugin's samplers ask of any prior, and their laws."""

import math
from typing import Protocol

import numpy as np

from priorkit.contracts import HasMixtureMean, Prior, offers
from priorkit.plugin import Array, Shape

_SLACK = 1e-7  # what a long sum may be off by, relative to the numbers compared


class IndependentRows(Prior, Protocol):
    """Independent rows.

    -log density is a constant plus a sum, over the rows v of `x.reshape(-1, len(P))`, of a concave
    penalty of the square (v - centre)' P (v - centre).
    """

    def row_penalty(self, squares: Array, rows: slice, /) -> tuple[Array, Array]:
        """Return the penalties of these rows, and twice their derivatives in the squares."""

    def row_geometry(self, shape: Shape, /) -> tuple[Array, Array]:
        """Return the positive definite P, and the centres, which broadcast against the rows."""


class GammaMixture(Prior, Protocol):
    """A gamma mixture of normals.

    The entries are independent normals about `mixture_mean`, or 0, with random precisions.
    """

    def precision_gamma(self) -> tuple[float, float]:
        """Return the shape and the rate of each precision's gamma law."""


def rows_law(prior: IndependentRows, x: Array, other: Array) -> str | None:
    """The rows' penalties add up to -log_density, and their weights give majorants."""
    matrix, centres = prior.row_geometry(x.shape)
    offsets = np.array([point.reshape(-1, len(matrix)) - centres for point in (x, other)])
    here, there = np.sum(offsets @ matrix * offsets, axis=2)
    rows, base = slice(0, len(here)), prior.log_density(x)
    penalties, weights = prior.row_penalty(here, rows)
    rise, claimed = (
        base - prior.log_density(other),
        np.sum(prior.row_penalty(there, rows)[0] - penalties),
    )
    if not abs(rise - claimed) <= _SLACK * (1 + abs(base) + abs(rise)):
        return (
            f"-log_density rises by {rise:.6g} from x to other, but the penalties by {claimed:.6g}"
        )
    for share in (1, 1e-3):
        moved = here + share * (there - here)
        values, tangents = (
            prior.row_penalty(moved, rows)[0],
            penalties + weights * (moved - here) / 2,
        )
        if not np.all(values <= tangents + _SLACK * (1 + np.abs(tangents))):
            return (
                f"a penalty must lie below its tangent in the square, but at squares {moved} "
                f"they are {values} and {tangents}"
            )
    return None


def gamma_mixture_law(prior: GammaMixture, x: Array, other: Array) -> str | None:
    """The density is the Student-t that `precision_gamma` implies."""
    shape, rate = prior.precision_gamma()
    mean = prior.mixture_mean(x.shape) if offers(prior, HasMixtureMean) else np.zeros(x.shape)
    drop = prior.log_density(np.asarray(mean, float)) - prior.log_density(x)
    claimed = (shape + 0.5) * np.log1p((x - mean) ** 2 / (2 * rate)).sum()
    if math.isclose(drop, claimed, rel_tol=_SLACK, abs_tol=_SLACK):
        return None
    return (
        f"log_density falls by {drop:.6g} from the mean, but by {claimed:.6g} according to "
        "precision_gamma"
    )
