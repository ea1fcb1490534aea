"""Checks of a sampler that was written for no framework."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array
from priorkit.testing._check import Budget, Check, CheckFailure, Report, budget_of
from priorkit.testing._features import Events
from priorkit.testing._invariance import require_movement
from priorkit.testing._moments import SAMPLER_CAUSES, Sampler, compare_moments
from priorkit.testing._sequential import Evidence, crossings, retest

Step = Callable[[Array, np.random.Generator], ArrayLike]
Draw = Callable[[np.random.Generator], ArrayLike]

_ERROR, _SECONDS = 0.018, 18
_MOST_ENTRIES, _PILOT, _REPLICATES, _STEPS = 64, 100, 2000, 5


class _Plain:
    """The user's two functions, called with a generator of each check's own."""

    def __init__(self, step: Step, draw: Draw, rng: np.random.Generator) -> None:
        self._step, self._draw, self._rng = step, draw, rng
        first = np.asarray(draw(rng))
        if first.dtype.kind not in "biuf" or not first.size or not np.isfinite(first).all():
            raise InputError(f"draw(rng) must return finite real numbers, not {first!r:.80}")
        self.size, self._shape = first.size, first.shape

    def exact(self, count: int) -> Array:
        draws = np.empty((count, *self._shape))
        for row in range(count):  # one at a time, since `draw` may reuse its array
            draws[row] = self._draw(self._rng)
        return draws.reshape(count, -1)

    def chains(self, count: int, length: int) -> Array:
        step, rng = self._step, self._rng
        paths = np.empty((count, length + 1, *self._shape))
        for path in paths:
            x: Array = np.array(self._draw(rng))
            path[0] = x
            for place in range(1, length + 1):
                path[place] = x = step(x, rng)  # type: ignore[assignment]
        return paths.reshape(count, length + 1, -1)

    def check_step(self) -> None:
        after = self._step(np.array(self._draw(self._rng)), self._rng)
        if after is None or isinstance(after, tuple) or np.shape(after) != self._shape:
            raise InputError(
                f"step(x, rng) must return the next array, of shape {self._shape} as draw(rng) "
                f"does, not {after!r:.80}"
            )


def _movement(plain: _Plain, budget: Budget) -> None:
    paths = plain.chains(budget.count(_PILOT), 10 * _STEPS)
    require_movement("x", paths[:, 0], paths[:, -1], f"{len(paths)} runs of {10 * _STEPS} steps")


def _invariance(plain: _Plain, budget: Budget) -> str:
    claim = f"{_STEPS} steps from the target must stay in it"
    events = Events({"x": plain.exact(_PILOT)})

    def experiment(count: int) -> Evidence:
        paths = plain.chains(count, _STEPS)
        if np.isnan(paths).any():
            raise CheckFailure(f"{claim}, but x became NaN")
        return crossings(events({"x": paths[:, 0]}), events({"x": paths[:, -1]}), events.names)

    return retest(claim, experiment, budget.count(_REPLICATES), SAMPLER_CAUSES)


def _moments(plain: _Plain, budget: Budget) -> str:
    entries = np.unique(np.linspace(0, plain.size - 1, _MOST_ENTRIES).round().astype(int))
    sampler = Sampler(
        lambda count: (plain.exact(count)[:, entries], np.zeros((count, 0))),
        lambda count, length: (plain.chains(count, length)[..., entries], np.zeros((count, 0))),
        [f"x[{entry}]" for entry in entries],
        len(entries),
        share_of_exact=0.3,
    )
    claim = "chains from the target must stay in it"
    return compare_moments(claim, sampler, _ERROR / budget.effort**0.5, _SECONDS * budget.effort)


def check_kernel(step: Step, draw: Draw, *, effort: float = 1, seed: int = 0) -> Report:
    """Test that a sampler keeps its target. Return a report that is true if nothing failed.

    step: `step(x, rng)` returns the next array. It may change x, and must remember nothing.
    draw: `draw(rng)` returns an exact, independent draw from the target.
    effort, seed: as in `check`. At the default effort it sees a variance that is 2% off.
    """
    for name, function in (("step", step), ("draw", draw)):
        if not callable(function):
            raise InputError(f"{name} must be a function, not {function!r:.80}")
    budget, label = budget_of(effort, seed), getattr(step, "__name__", type(step).__name__)
    _Plain(step, draw, budget.rng("step")).check_step()
    functions = {"movement": _movement, "invariance": _invariance, "moments": _moments}
    checks = [
        Check(name, label, functools.partial(check, _Plain(step, draw, budget.rng(name)), budget))
        for name, check in functions.items()
    ]
    return Report(tuple(check.outcome() for check in checks))
