"""Where a chain starts, and whether it can."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from priorkit._chain.chain import Chain
from priorkit._chain.ridge_point import ridge_point
from priorkit._foundations.arrays import real_array
from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.labelled import in_order_of
from priorkit._foundations.pairs import as_pairs
from priorkit._foundations.parameters import with_fields
from priorkit._foundations.types import Array
from priorkit._model.model import Model
from priorkit._registry.components import label
from priorkit.contracts import Lifts, Role, Starts, has, offers
from priorkit_ext.terms import Term


def read_init(init: Any, model: Model) -> dict[str, Array]:
    """Check `init`, an array for x or a table of blocks, and return it in the chain's terms."""
    if init is None:
        return {}
    shapes = {"x": model.signal_shape, **dict.fromkeys(model.inferred, ())}
    if has(model.prior, "pull_back"):
        shapes["latent"] = model.shape
    blocks = {}
    for name, given in (init if isinstance(init, Mapping) else {"x": init}).items():
        if name not in shapes:
            raise unknown("block in init", name, shapes)
        shape = shapes[name]
        if name == "x" and model.is_complex:
            given = as_pairs(given, "init of x")
            given = np.full(shape, given) if given.ndim == 1 else given
        value = real_array(in_order_of(model.labels, given, "init"), f"init of {name}")
        if name == "x" and value.shape == (math.prod(shape),):
            value = value.reshape(shape)
        if value.shape not in (shape, ()):
            raise InputError(f"init has shape {value.shape} but {name} has shape {shape}")
        if name == "x":
            if model.positive and value.min() < 0:
                raise InputError(f"init has the entry {value.min():g}, but x is to be positive")
            value = model.from_signal(np.full(shape, value))
        elif name != "latent":  # the component's own validators know the range
            inferred = model.inferred[name]
            with_fields(model.component(inferred.role), **{inferred.field: float(value)})
        blocks[name] = value
    if {"x", "latent"} <= blocks.keys():
        raise InputError("init may give x or latent, but not both: x is the latent's projection")
    return blocks


def _inside(chain: Chain, point: Array) -> Array:
    """Move a point just within the bounds of x, where gradients are finite."""
    low, high = chain.model.bounds
    if math.isinf(low) and math.isinf(high):
        return point
    margin = chain.rng.uniform(0.001, 0.01, point.shape) * min(chain.model.x_scale, high - low)
    return np.clip(point, low + margin, high - margin)


def _candidates(chain: Chain, draw: str = "draw") -> Iterator[Array]:
    point = _inside(chain, ridge_point(chain))
    yield point
    # The prior's support may be bounded.
    yield np.abs(point)
    if has(chain.model.prior, draw):
        for _ in range(10):
            yield getattr(chain.prior, draw)(chain.model.shape, chain.rng)
    for size in (chain.model.x_scale, 1, 1e-3):
        yield size * chain.rng.uniform(0.1, 0.9, chain.model.shape)
    yield point


def start(chain: Chain, init: Mapping[str, Array]) -> None:
    """Put the chain at `init`, or at a point of its own choosing that the posterior allows."""
    model = chain.model
    if model.y is not None and model.intercept:
        chain.block("centred_intercept")[...] = (
            model.sketch.level if model.sketch else model.y.mean()
        )
    chain.given = frozenset(init)
    for name, value in init.items():
        (chain.latent if name == "latent" else chain.state.arrays[name])[...] = value
    if "latent" in init:
        chain.x[...] = chain.latent_term.call_project(chain.latent)
    x_is_given = "x" in init or "latent" in init
    for component in (model.likelihood, model.prior):
        if offers(component, Starts):
            component.start(chain, x_is_given)
    if model.positive and chain.x.min() < 0:  # the prior's own start knows no bounds
        chain.x[...] = _inside(chain, chain.x)
    if not (x_is_given or offers(model.prior, Starts) or has(model.prior, "pull_back")):
        for candidate in _candidates(chain):
            chain.x[...] = candidate
            if math.isfinite(chain.log_density(chain.x)):
                break
    chain.posterior.mark_moved()


def start_latent(chain: Chain) -> None:
    """Give a started chain its latent vector, and make x the projection of that."""
    term, prior, latent = chain.latent_term, chain.prior, chain.latent
    if "latent" in chain.given:
        candidates = iter([latent])
    elif "x" in chain.given:
        candidates = iter([prior.lift(chain.x) if offers(prior, Lifts) else chain.x])
    else:
        candidates = _candidates(chain, "draw_latent")
    for candidate in candidates:
        latent[...] = candidate
        chain.x[...] = term.call_project(latent)
        fit = chain.posterior.call_fit(chain.x)
        density = term.call_latent_log_density(latent)
        if math.isfinite(density + chain.posterior.likelihood.call_log_density(fit)):
            break
    chain.posterior.mark_moved()
    values: dict[str, float | Array] = {
        "log density": density,
        "projection": chain.x,
        "gradient": term.call_latent_gradient(latent),
        "pull_back": term.call_pull_back(latent, np.ones_like(latent)),
    }
    for what, value in values.items():
        if not np.isfinite(value).all():
            where = _where(latent, "latent")
            raise InputError(f"the {what} of {label('prior', prior)} is not finite {where}")


def _where(point: Array, name: str = "x") -> str:
    entries = ", ".join(f"{entry:.6g}" for entry in point.flat[:4])
    shown = f"[{entries}, ...]" if point.size > 4 else f"[{entries}]"
    return f"at the starting point {name} = {shown}; try another `init`"


def check_start(chain: Chain, gradient_roles: set[Role]) -> None:
    """Refuse a start whose density is zero or whose gradient is not finite, naming the cause."""
    posterior = chain.posterior
    densities: list[tuple[Role, Term, Array]] = [
        ("prior", posterior.prior, chain.x),
        ("likelihood", posterior.likelihood, posterior.call_fit(chain.x)),
    ]
    for role, term, point in densities:
        name = label(role, chain.model.component(role))
        if not math.isfinite(value := term.call_log_density(point)):
            raise InputError(f"the log density of {name} is {value} {_where(chain.x)}")
        if role in gradient_roles and not np.isfinite(term.call_gradient(point)).all():
            raise InputError(f"the gradient of {name} is not finite {_where(chain.x)}")
    if not math.isfinite(chain.joint.call_log_density()):
        raise InputError("a starting value in `init` lies outside its hyperprior")
