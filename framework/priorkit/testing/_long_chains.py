"""The check of a proposal that sees small errors, from longer chains on one case."""

from collections.abc import Sequence

import numpy as np

from priorkit._foundations.types import Array
from priorkit.contracts import Proposal
from priorkit.testing._cases import Case
from priorkit.testing._features import States, rows_of
from priorkit.testing._moments import Sampler, compare_moments
from priorkit.testing._normal_draw import normal_draw
from priorkit.testing._rig import Kernel
from priorkit.testing._starts import exact_draw_of

_ERROR, _SECONDS = 0.027, 14
_MOST_ENTRIES, _PILOT = 32, 100


def moments(case: Case, proposals: Sequence[Proposal]) -> str:
    """Long chains from exact starts have the posterior's means and variances."""
    model, rng = case.model, case.budget.rng("moments" + case.label)
    normal = normal_draw(model, rng)
    draw = normal or exact_draw_of(model, rng)
    kernel = Kernel(model, proposals, draw(_PILOT), rng)
    entries = np.unique(np.linspace(0, model.size - 1, _MOST_ENTRIES).round().astype(int))
    logged = {name for name, one in model.inferred.items() if one.declaration.support != "real"}

    def columns(states: States, leading: tuple[int, ...]) -> Array:
        scalars = [np.log(states[n]) if n in logged else states[n] for n in model.inferred]
        x = states["x"].reshape(*leading, -1)[..., entries]
        return np.concatenate([x, *(scalar[..., None] for scalar in scalars)], axis=-1)

    def data(states: States, count: int) -> Array:
        if "y" not in states or not model.likelihood_traits.uses_fit:
            return np.zeros((count, 0))
        return states["y"].reshape(count, -1)

    def exact(count: int) -> tuple[Array, Array]:
        states = draw(count)
        return columns(states, (count,)), data(states, count)

    def chains(count: int, length: int) -> tuple[Array, Array]:
        states, watched = draw(count), ["x", *model.inferred]
        paths = [kernel.path(rows_of(states, row), watched, length) for row in range(count)]
        stacked = {name: np.array([path[name] for path in paths]) for name in watched}
        return columns(stacked, (count, length + 1)), data(states, count)

    names = [f"x[{entry}]" for entry in entries]
    names += [f"log {name}" if name in logged else name for name in model.inferred]
    sampler = Sampler(exact, chains, names, len(entries), 0.1 if normal else 0.5)
    claim, effort = "chains from the posterior must stay in it", case.budget.effort
    return compare_moments(claim, sampler, _ERROR / effort**0.5, _SECONDS * effort)
