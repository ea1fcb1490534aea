"""Where a chain starts, and whether it can."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from priorkit._arrays import real_array
from priorkit._capabilities import has
from priorkit._chain import Chain
from priorkit._components import label
from priorkit._curvature import ridge_point
from priorkit._errors import InputError, unknown
from priorkit._model import Model
from priorkit._types import Array


def read_init(init: Any, model: Model) -> dict[str, Array]:
    """Check `init`, an array for x or a table of blocks, and return it in the chain's terms."""
    if init is None:
        return {}
    blocks = {}
    for name, given in (init if isinstance(init, Mapping) else {"x": init}).items():
        if name != "x" and name not in model.inferred:
            raise unknown("block in init", name, ["x", *model.inferred])
        value = real_array(given, f"init of {name}")
        shape = model.signal_shape if name == "x" else ()
        if value.shape not in (shape, ()):
            raise InputError(f"init has shape {value.shape} but {name} has shape {shape}")
        if name == "x":
            value = model.from_signal(np.full(shape, value))
        else:  # the component's own validators know the range
            inferred = model.inferred[name]
            attrs.evolve(getattr(model, inferred.role), **{inferred.field: float(value)})
        blocks[name] = value
    return blocks


def _candidates(chain: Chain) -> Iterator[Array]:
    point = ridge_point(chain)
    yield point
    # The prior's support may be bounded.
    yield np.abs(point)
    if has(chain.model.prior, "draw"):
        for _ in range(10):
            yield chain.prior.draw(chain.model.shape, chain.rng)
    for size in (chain.model.x_scale, 1, 1e-3):
        yield size * chain.rng.uniform(0.1, 0.9, chain.model.shape)
    yield point


def start(chain: Chain, init: Mapping[str, Array]) -> None:
    """Put the chain at `init`, or at a point of its own choosing that the posterior allows."""
    model = chain.model
    if model.y is not None and model.intercept:
        chain.block("centred_intercept")[...] = model.y.mean()
    for name, value in init.items():
        chain.state.arrays[name][...] = value
    own = [part for part in (model.likelihood, model.prior) if hasattr(part, "start")]
    for component in own:
        component.start(chain, "x" in init)
    if "x" not in init and not hasattr(model.prior, "start"):
        for candidate in _candidates(chain):
            chain.x[...] = candidate
            if math.isfinite(chain.log_density(chain.x)):
                break
    chain.posterior.mark_moved()


def check_start(chain: Chain, gradient_roles: set[str]) -> None:
    """Refuse a start whose density is zero or whose gradient is not finite, naming the cause."""
    posterior = chain.posterior
    points = {"prior": chain.x, "likelihood": posterior.call_fit(chain.x)}
    for role, point in points.items():
        term, name = getattr(posterior, role), label(role, getattr(chain.model, role))
        where = f"at the starting point x = {np.array2string(chain.x.ravel(), threshold=6)}"
        if not math.isfinite(value := term.call_log_density(point)):
            raise InputError(f"the log density of {name} is {value} {where}; try another `init`")
        if role in gradient_roles and not np.isfinite(term.call_gradient(point)).all():
            raise InputError(f"the gradient of {name} is not finite {where}; try another `init`")
    if not math.isfinite(chain.joint.call_log_density()):
        raise InputError("a starting value in `init` lies outside its hyperprior")
