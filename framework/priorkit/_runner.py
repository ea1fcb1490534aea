"""A chain that is ready to run: started, with its moves and a place for its draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from priorkit._chain import Chain
from priorkit._components import label
from priorkit._moves import build_moves
from priorkit._plan import Plan
from priorkit._start import start
from priorkit._types import Array, Shape
from priorkit_ext.loop import Loop
from priorkit_ext.move import Accumulator, PythonAccumulator
from priorkit_ext.recorder import Recorder

#: Makes a named, zeroed array that an accumulator fills and `Run.tallies` returns.
Tally = Callable[[str, Shape], Array]


class Trace:
    """The draws and statistics of all chains, as arrays (chain, draw, ...)."""

    def __init__(self, plan: Plan) -> None:
        self._leading = (plan.chains, plan.draws)
        self.draws: dict[str, Array] = {}
        self.stats: dict[str, Array] = {}

    def rows(self, group: dict[str, Array], name: str, shape: Shape, chain: int) -> Array:
        if name not in group:
            group[name] = np.zeros((*self._leading, *shape))
        rows: Array = group[name][chain]
        return rows


class Runner:
    """Chain number `index` of a plan. Its draws depend on nothing but these two."""

    def __init__(self, plan: Plan, index: int, trace: Trace) -> None:
        model = plan.model
        seed = np.random.SeedSequence(plan.seed, spawn_key=(index,))
        self.plan = plan
        self.chain = chain = Chain(model, np.random.Generator(np.random.SFC64(seed)), plan.warmup)
        start(chain, plan.init)
        moves = build_moves(chain, plan.proposals)
        report = None if model.report is None else model.report.native()
        recorder = Recorder(chain.joint, report, model.signal_shape, model.centres)
        #: For each request, its tallies by name.
        self.tallies: list[dict[str, Array]] = [{} for _ in plan.requests]
        accumulators = [
            self._accumulator(request.estimator, tallies, recorder.signal_array)
            for request, tallies in zip(plan.requests, self.tallies, strict=True)
            if hasattr(request.estimator, "accumulator")
        ]
        arrays = chain.state.arrays
        sources = [(trace.draws, "x", recorder.signal_array)]
        sources += [(trace.draws, name, arrays[name]) for name in chain.state.recorded]
        sources += [
            (trace.stats, name, arrays[key]) for name, key in chain.state.statistics.items()
        ]
        tracks = [
            (source, trace.rows(group, name, source.shape, index), 1)
            for group, name, source in sources
        ]
        recorder.connect(tracks, accumulators)
        self._loop = Loop(recorder, moves, plan.thin)

    def _accumulator(self, estimator: Any, tallies: dict[str, Array], signal: Array) -> Accumulator:
        def tally(name: str, shape: Shape) -> Array:
            tallies[name] = self.chain.memory(f"tally.{name}", shape)
            return tallies[name]

        made = estimator.accumulator(self.chain, tally)
        if isinstance(made, Accumulator):
            return made
        view = signal.view()
        view.flags.writeable = False
        return PythonAccumulator(made, view, label("estimator", estimator))

    @property
    def iteration(self) -> int:
        return self.chain.state.iteration

    @property
    def drawn(self) -> int:
        return max(self.iteration - self.plan.warmup, 0) // self.plan.thin

    def advance(self, stop: int, seconds: float) -> None:
        """Iterate until `stop` iterations are done in all, or about `seconds` have passed."""
        self._loop.advance(stop, seconds)
