"""Where the draws go, within a memory budget."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Shape
from priorkit._model.whole import Part
from priorkit._registry.components import label
from priorkit._results.parts import own_entries
from priorkit._run.estimation import Request
from priorkit._run.plan import Plan
from priorkit.contracts import Streams, offers

# Blocks up to this size are stored at every draw, whatever the budget.
_SMALL_BLOCK = 64
# Fewer stored draws than this say too little to be worth their memory.
_FEWEST_STORED = 200


def _shared_tallies(requests: Sequence[Request]) -> list[dict[str, Array]]:
    shared: dict[object, dict[str, Array]] = {}
    return [
        shared.setdefault(request if key is None else key, {})
        for request in requests
        for key in [request.traits.shared_tally]
    ]


def own_arrays(table: Mapping[str, Array], part: Part) -> dict[str, Array]:
    """Return what a part's components may read of the draws or statistics, by their own names."""
    if not part.name:
        return dict(table)
    shared = {key: table[key] for key in table if key == "lp" or key.startswith("likelihood.")}
    return own_entries(table, part.name) | shared


class Trace:
    """The draws and statistics of a plan's chains, as arrays (chain, draw, ...).

    Large blocks keep only every `stride`-th draw, or none if `stride` is 0.
    """

    def __init__(self, plan: Plan, chains: int | None = None) -> None:
        self._plan = plan
        self._chains = chains or plan.chains
        self.stride = 1
        self.notice: str | None = None
        self.draws: dict[str, Array] = {}
        self.stats: dict[str, Array] = {}
        self.strides: dict[str, int] = {}
        #: For each part and request, its tallies (chain, ...) by name. Some requests share theirs.
        self.tallies = [_shared_tallies(each.requests) for each in plan.parts]

    def lay_out(self, blocks: Mapping[str, Shape]) -> None:
        """Make room for the recorded blocks, unless an earlier chain has."""
        if self.strides:
            return
        plan = self._plan
        large = [name for name, shape in blocks.items() if math.prod(shape) > _SMALL_BLOCK]
        count = plan.chains * plan.draws
        needed = 8 * count * sum(math.prod(blocks[name]) for name in large)
        budget = 1e6 * plan.memory_mb / plan.signals
        if needed > budget:
            # A power of two, so that an extended run can thin what is already stored.
            self.stride = 2 ** math.ceil(math.log2(needed / budget))
            if count // self.stride < _FEWEST_STORED:
                self.stride = 0
                self._refuse_estimators_of_stored_draws()
            self.notice = self._explain(large, needed * plan.signals)
        for name, shape in blocks.items():
            stride = self.strides[name] = self.stride if name in large else 1
            if stride:
                self.draws[name] = np.empty((self._chains, -(-plan.draws // stride), *shape))

    def _refuse_estimators_of_stored_draws(self) -> None:
        for request in (request for each in self._plan.parts for request in each.requests):
            needed = request.traits.needs_stored_draws
            if needed is None:
                needed = request.traits.needs_draws and not offers(request.estimator, Streams)
            if needed:
                raise InputError(
                    f"{label('estimator', request.estimator)} needs stored draws, which do not "
                    f"fit in memory_mb = {self._plan.memory_mb:g}: raise that, or leave it out"
                )

    def _explain(self, names: list[str], needed: float) -> str:
        kept = f"only one in {self.stride} is stored, and intervals come from those"
        if self.stride == 0:
            kept = "none is stored, and intervals are normal approximations"
        megabytes = f"{needed / 1e6:,.0f}" if needed > 1e7 else f"{needed / 1e6:.2g}"
        return (
            f"The draws of {', '.join(names)} would take {megabytes} MB, over memory_mb = "
            f"{self._plan.memory_mb:g}, so {kept}. Means, standard deviations and scalar "
            "parameters use every draw."
        )

    def tally(self, part: int, request: int, name: str, shape: Shape) -> Array:
        tallies = self.tallies[part][request]
        if name not in tallies:
            tallies[name] = np.zeros((self._chains, *shape))
        return tallies[name]

    def statistic(self, name: str) -> Array:
        if name not in self.stats:
            self.stats[name] = np.zeros((self._chains, self._plan.draws))
        return self.stats[name]

    def first(self, count: int) -> tuple[dict[str, Array], dict[str, Array]]:
        """Return the draws and statistics as they stand after `count` draws."""
        draws = {
            name: array[:, : -(-count // self.strides[name])] for name, array in self.draws.items()
        }
        return draws, {name: array[:, :count] for name, array in self.stats.items()}
