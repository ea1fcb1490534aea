"""Checks of a few iterations from exact states: they keep the posterior, and they move."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from priorkit._foundations.types import Array
from priorkit._registry.validation import traits_of
from priorkit.contracts import Proposal
from priorkit.testing._cases import Case
from priorkit.testing._check import CheckFailure
from priorkit.testing._features import Events, States, rows_of
from priorkit.testing._moments import SAMPLER_CAUSES
from priorkit.testing._rig import Kernel
from priorkit.testing._sequential import Evidence, crossings, retest

_REPLICATES, _ITERATIONS = 1500, 3
# A bias builds up slowly, and its bound is wide.
_BIASED_REPLICATES, _BIASED_ITERATIONS = 400, 100
_LIVELY_RUNS, _LIVELY_ITERATIONS = 30, 10
# A kernel that needs a new chain for each replicate gets this many times fewer.
_COST_OF_REBUILDING = 3


def kernel_of(case: Case, proposals: Sequence[Proposal], purpose: str) -> Kernel:
    return Kernel(case.model, proposals, case.starts.pilot, case.budget.rng(purpose + case.label))


def compare_ends(
    case: Case,
    kernel: Kernel,
    claim: str,
    advance: Callable[[States], States],
    replicates: int,
    bound: float = 0,
) -> str:
    """Test that `advance` leaves the law of the case's exact states alone, to within `bound`."""
    pilot, read = case.starts.pilot, case.starts.reader()
    events = Events({name: pilot[name] for name in kernel.names}, case.model)
    if kernel.rebuilds:
        replicates //= _COST_OF_REBUILDING

    def experiment(count: int) -> Evidence:
        before = read(count)
        after = advance(before)
        for name, block in after.items():
            if np.isnan(block).any():
                raise CheckFailure(f"{claim}, but {name} became NaN")
        return crossings(events(before), events(after), events.names, bound)

    try:
        return retest(claim, experiment, case.budget.count(replicates), SAMPLER_CAUSES)
    except CheckFailure as failure:
        if not kernel.undrawn:
            raise
        raise CheckFailure(
            f"{failure}\nThe blocks {', '.join(kernel.undrawn)} were not drawn. If a move "
            "reads them before it writes them, `draw_state` must fill them."
        ) from None


def invariance(case: Case, proposals: Sequence[Proposal]) -> str:
    """Iterations from independent exact states leave their law alone (Gandy and Scott 2020)."""
    claim = f"{_ITERATIONS} iterations from the posterior must stay in it"
    kernel = kernel_of(case, proposals, "invariance")
    advance = partial(kernel.advance_each, iterations=_ITERATIONS)
    return compare_ends(case, kernel, claim, advance, _REPLICATES)


def bias(case: Case, proposals: Sequence[Proposal]) -> str:
    """A biased sampler changes no watched probability by more than its `bias_bound`."""
    flags = [traits_of(proposal, "proposal") for proposal in proposals]
    bounds = [traits.bias_bound or 0 for traits in flags if traits.biased]
    if not all(0 < bound < 1 for bound in bounds):
        raise CheckFailure("a biased proposal must state a `bias_bound` between 0 and 1")
    bound = sum(bounds)
    claim = f"no probability may drift by more than the bias_bound of {bound:g}"
    kernel = kernel_of(case, proposals, "bias")
    advance = partial(kernel.advance_each, iterations=_BIASED_ITERATIONS)
    return compare_ends(case, kernel, claim, advance, _BIASED_REPLICATES, bound)


def _direction(states: States) -> Array:
    x = states["x"].reshape(len(states["x"]), -1)
    return np.asarray(np.nan_to_num(x / np.linalg.norm(x, axis=1, keepdims=True)))


def require_movement(name: str, before: Array, after: Array, runs: str) -> None:
    jumps = np.abs(after - before).max(axis=0)
    spreads = np.abs(before - np.median(before, axis=0))
    for entry in np.flatnonzero(jumps < 0.01 * np.median(spreads, axis=0)):
        what = f"x[{entry}]" if name == "x" else name
        raise CheckFailure(
            f"the chain must move, but {what} changed by at most {jumps.flat[entry]:.2g} in {runs}"
        )


def movement(case: Case, proposals: Sequence[Proposal]) -> None:
    """Every entry of x and every parameter moves: standing still keeps any distribution."""
    before = rows_of(case.starts.pilot, slice(_LIVELY_RUNS))
    after = kernel_of(case, proposals, "movement").advance_each(before, _LIVELY_ITERATIONS)
    runs = f"{len(before['x'])} runs of {_LIVELY_ITERATIONS} iterations"
    for name in ("x", *case.model.inferred):
        require_movement(name, before[name], after[name], runs)
    # The engine's own move along the prior's scale stretches x even if the proposal is stuck.
    if case.model.size > 1 and np.abs(_direction(after) - _direction(before)).max() < 1e-3:
        raise CheckFailure(f"the chain must move, but x kept its direction in {runs}")
