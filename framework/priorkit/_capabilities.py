"""Capabilities: the optional methods through which any prior meets any proposal.

A component has a capability if it has the method, unless it names it in `lacks`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from priorkit._types import Array, Shape

if TYPE_CHECKING:
    from priorkit._chain import Chain
    from priorkit._model import Model
    from priorkit_ext.move import Move


class Gradient(Protocol):
    def gradient(self, x: Array) -> Array:
        """Return the gradient of the log density."""


class Prox(Protocol):
    def prox(self, x: Array, step: float) -> Array:
        """Return the z that minimises -log_density(z) + |z - x|^2 / (2 step)."""


class Majorant(Protocol):
    def curvature(self, x: Array) -> Array:
        """Return w with f(z) <= f(x) + f'(x).(z - x) + sum w (z - x)^2 / 2, f = -log_density."""


class ScaleMixture(Protocol):
    """x_j ~ N(mean_j, 1 / w_j) with w random. The mean is 0, or `mixture_mean(shape)`."""

    def draw_precisions(self, x: Array, rng: np.random.Generator) -> Array:
        """Draw w given x."""


class CoordinateConditional(Protocol):
    def draw_coordinate(
        self, x: Array, index: int, precision: float, shift: float, rng: np.random.Generator
    ) -> float:
        """Draw t = x.flat[index] from its conditional times exp(-precision t^2 / 2 + shift t)."""


class OwnGibbs(Protocol):
    """A Gibbs sampler that only the prior can write, because it knows the blocks involved."""

    def gibbs_refusal(self, model: Model) -> str | None:
        """Say why the sampler cannot serve this model, or return None."""

    def gibbs_moves(self, chain: Chain) -> Sequence[Move | Callable[[], object]]:
        """Return the steps of one iteration."""


class Projection(Protocol):
    """x = project(latent), for a continuous latent vector of the same shape.

    `log_density` and `gradient` are then those of the latent vector. A prior that knows the
    density of x too keeps that in `log_density`, and calls the others `latent_log_density` and
    `latent_gradient`. It may add:

    - `latent_scale()`: the prior spread of a latent entry, which bounds the steps.
    - `lift(x)`: a latent vector that projects on x, for `init`.
    - `draw_latent(shape, rng)`: an independent draw.
    - `latent_moves(chain)`: moves to run before each path. If they draw the latent vector from
      x alone, `redraws_latent = True` lets other proposals change x in between.
    """

    def project(self, latent: Array) -> Array:
        """Return the x that a latent vector stands for. It may depend on the parameters."""

    def pull_back(self, latent: Array, cotangent: Array) -> Array:
        """Return J' cotangent, where J is the Jacobian of `project` at `latent`."""


class Norm(Protocol):
    """-log_density(x) = norm_weight() * norm(x) + constant."""

    def norm(self, x: Array) -> float: ...

    def dual_norm(self, z: Array) -> float: ...

    def norm_weight(self) -> float: ...


class ExactDraw(Protocol):
    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        """Return an independent draw."""


class Conjugacy(Protocol):
    def gamma_form(self, x: Array, name: str) -> tuple[float, float, float] | None:
        """Return (a, b, k) if the density is t^a exp(-b t^k) in parameter `name`, else None."""


class GaussianNoise(Protocol):
    def noise_precision(self) -> float:
        """Return 1 / variance of a likelihood that is independent Gaussian noise."""


class Simulation(Protocol):
    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        """Draw y given the fit."""


#: Each capability's method, and what it is called in messages.
CAPABILITIES = {
    "continuous": "a density over all of x",
    "gradient": "a gradient",
    "prox": "a proximal map",
    "curvature": "a quadratic majorant",
    "draw_precisions": "a Gaussian scale mixture",
    "draw_coordinate": "a one-coordinate conditional",
    "gibbs_moves": "a Gibbs sampler of its own",
    "project": "a projection of a latent vector",
    "pull_back": "a differentiable projection of a latent vector",
    "analysis_curvature": "a quadratic majorant through an operator",
    "row_penalty": "independent rows",
    "precision_gamma": "a gamma mixture of normals",
    "dual_norm": "a norm with its dual",
    "draw": "an exact draw",
    "gamma_form": "conjugate parameters",
    "noise_precision": "Gaussian noise",
    "simulate": "simulation",
}


def has(component: object, capability: str) -> bool:
    """Tell whether a component, or every instance of a class, offers a capability."""
    lacks = getattr(component, "lacks", ())
    if isinstance(lacks, tuple | list | set | frozenset) and capability in lacks:
        return False
    if capability in ("continuous", "gradient") and has(component, "pull_back"):
        return False  # they would be those of the latent vector, not of x
    # "continuous" is no method: a prior with atoms or on a surface names it in `lacks`.
    return capability == "continuous" or callable(getattr(component, capability, None))


def capabilities(component: object) -> list[str]:
    return [name for name in CAPABILITIES if has(component, name)]


def missing(user: object, **components: object) -> str | None:
    """Say what `user.needs` of the given prior and likelihood that they do not offer."""
    for need in getattr(user, "needs", ()):
        options = [
            option.split(".") for option in ((need,) if isinstance(need, str) else tuple(need))
        ]
        if not any(
            components.get(role) is None or has(components[role], name) for role, name in options
        ):
            wanted = [f"{CAPABILITIES.get(name, 'a method')} (`{name}`)" for _, name in options]
            return f"it needs a {options[0][0]} with {' or '.join(wanted)}"
    return None


def refusal(user: object, model: Model) -> str | None:
    """Say why a proposal or an estimator cannot serve a model, or return None."""
    reason = missing(user, prior=model.prior, likelihood=model.likelihood)
    if reason is None and hasattr(user, "refusal"):
        reason = user.refusal(model)
    return reason
