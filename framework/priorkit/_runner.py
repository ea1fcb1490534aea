"""A chain that is ready to run: started, with its moves and a place for its draws."""

import threading
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from priorkit._chain import Chain
from priorkit._components import label
from priorkit._errors import InputError
from priorkit._moves import build_moves
from priorkit._operators.derived import Product
from priorkit._plan import Plan
from priorkit._result import coordinate_name
from priorkit._start import start
from priorkit._trace import Trace
from priorkit._types import Array, Shape
from priorkit_ext.engine.native import Loop
from priorkit_ext.move import Accumulator, PythonAccumulator
from priorkit_ext.recorder import Recorder

#: Makes a named, zeroed array that an accumulator fills and `Run.tallies` returns.
Tally = Callable[[str, Shape], Array]

# How many entries of x are followed at every draw when x itself is not.
_FOLLOWED = 16


@attrs.frozen(eq=False)
class Snapshot:
    """All that a freshly built runner needs to go on bit for bit."""

    iteration: int
    generator: dict[str, Any]
    arrays: dict[str, Array]
    #: By track, the stored rows from draw number `since` on, and their stride.
    rows: dict[str, Array] = attrs.field(factory=dict)
    strides: dict[str, int] = attrs.field(factory=dict)
    since: int = 0


class Runner:
    """Chain number `index` of a plan. Its draws depend on nothing but these two."""

    def __init__(self, plan: Plan, index: int, trace: Trace, row: int | None = None) -> None:
        model = plan.model
        key = (index,) if plan.signal == 0 else (index, plan.signal)
        rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(plan.seed, spawn_key=key)))
        self.plan, self.index, self.trace = plan, index, trace
        self.chain = chain = Chain(model, rng, plan.warmup)
        start(chain, plan.init)
        moves = build_moves(chain, plan.proposals)
        report = None if model.report is None else model.report.native()
        if isinstance(model.operator, Product) and model.operator.outer.is_identity:
            report = chain.posterior.operator  # the signal is the fit, so compute it once
        recorder = Recorder(chain.joint, report, model.signal_shape, model.centres)
        row = index if row is None else row
        accumulators = [
            self._accumulator(place, recorder.signal_array, row)
            for place, request in enumerate(plan.requests)
            if hasattr(request.estimator, "accumulator")
            and not any(earlier is trace.tallies[place] for earlier in trace.tallies[:place])
        ]
        self._tracks = self._lay_tracks(recorder.signal_array, row)
        recorder.connect(list(self._tracks.values()), accumulators)
        self._loop = Loop(recorder, moves, plan.thin)
        self._busy = threading.Lock()
        #: Whether an iteration was cut short, which leaves a state that cannot be resumed.
        self.torn = False

    def _accumulator(self, request: int, signal: Array, row: int) -> Accumulator:
        estimator = self.plan.requests[request].estimator

        def tally(name: str, shape: Shape) -> Array:
            own = self.trace.tally(request, name, shape)[row, ...]
            self.chain.state.arrays[f"tally.{request}.{name}"] = own
            return own

        made = estimator.accumulator(self.chain, tally)
        if isinstance(made, Accumulator):
            return made
        view = signal.view()
        view.flags.writeable = False
        return PythonAccumulator(made, view, label("estimator", estimator))

    def _lay_tracks(self, signal: Array, row: int) -> dict[str, tuple[Array, Array, int]]:
        state, trace = self.chain.state, self.trace
        blocks = {"x": signal, **{name: state.arrays[name] for name in state.recorded}}
        trace.lay_out({name: block.shape for name, block in blocks.items()})
        statistics = {name: state.arrays[key] for name, key in state.statistics.items()}
        if trace.strides["x"] != 1:
            rng = np.random.default_rng(0)
            for index in np.unique(rng.integers(signal.size, size=_FOLLOWED)):
                name = coordinate_name(int(index), signal.shape, None)
                statistics[name] = signal.reshape(-1)[index : index + 1]
        return {
            **{
                f"draws.{name}": (blocks[name], rows[row], trace.strides[name])
                for name, rows in trace.draws.items()
            },
            **{
                f"stats.{name}": (source, trace.statistic(name)[row], 1)
                for name, source in statistics.items()
            },
        }

    @property
    def iteration(self) -> int:
        return self.chain.state.iteration

    @property
    def drawn(self) -> int:
        return max(self.iteration - self.plan.warmup, 0) // self.plan.thin

    def advance(self, stop: int, seconds: float) -> None:
        """Iterate until `stop` iterations are done in all, or about `seconds` have passed."""
        with self._busy:
            if not self.torn:
                self.torn = True
                self._loop.advance(stop, seconds)
                self.torn = False

    def snapshot(self, since: int = 0) -> Snapshot:
        """Return views of the state, and of what was stored from draw number `since` on."""
        with self._busy:
            return Snapshot(
                self.iteration,
                dict(self.chain.rng.bit_generator.state),
                dict(self.chain.state.arrays),
                {
                    name: rows[-(-since // stride) : -(-self.drawn // stride)]
                    for name, (_, rows, stride) in self._tracks.items()
                },
                {name: stride for name, (_, _, stride) in self._tracks.items()},
                since,
            )

    def restore(self, snapshot: Snapshot) -> None:
        state = self.chain.state
        if {name: array.shape for name, array in state.arrays.items()} != {
            name: array.shape for name, array in snapshot.arrays.items()
        }:
            raise InputError("the stored chains do not fit this model: a component has changed")
        self.torn = True
        for name, array in snapshot.arrays.items():
            state.arrays[name][...] = array
        for name, (_, rows, stride) in self._tracks.items():
            if name in snapshot.rows:
                stored = snapshot.rows[name][:: stride // snapshot.strides[name]]
                rows[-(-snapshot.since // stride) :][: len(stored)] = stored
            elif snapshot.rows:  # an entry of x that is followed only now that the run is longer
                rows[...] = np.nan
        self.chain.rng.bit_generator.state = snapshot.generator
        state.iteration = snapshot.iteration
        state.touch()
        self.torn = False
