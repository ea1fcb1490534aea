"""Capabilities: the optional methods through which any prior meets any proposal.

A component has a capability if it has the method, unless it names it in `lacks`. docs/plugins.md
says what each must return.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from priorkit._model import Model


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
