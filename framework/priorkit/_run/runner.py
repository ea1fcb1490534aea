"""A chain that is ready to run: started, with its moves and a place for its draws."""

import threading
from typing import Any

import attrs
import numpy as np

from priorkit._chain.chain import Chain
from priorkit._chain.moves import build_moves
from priorkit._chain.start import start
from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Shape
from priorkit._operators.derived import Product
from priorkit._registry.components import label
from priorkit._results.record import coordinate_name
from priorkit._run.plan import Plan
from priorkit._run.trace import Trace
from priorkit.contracts import Streams, expect, offers
from priorkit_ext.engine.native import Loop
from priorkit_ext.move import Accumulator, PythonAccumulator
from priorkit_ext.recorder import Recorder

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
        self.chain = chain = Chain(model, rng, plan.warmup, index)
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
            if offers(request.estimator, Streams)
            and not any(earlier is trace.tallies[place] for earlier in trace.tallies[:place])
        ]
        self._tracks = self._lay_tracks(recorder.signal_array, row)
        recorder.connect(list(self._tracks.values()), accumulators)
        self._recorder = recorder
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

        made = expect(estimator, Streams).accumulator(self.chain, tally)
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
        """Go on from a snapshot, which another release with other moves may have taken."""
        state, stored = self.chain.state, snapshot.arrays
        fitting = {
            name
            for name in stored.keys() & state.arrays.keys()
            if stored[name].shape == state.arrays[name].shape
        }
        tallies = {name for name in state.arrays if name.startswith("tally.")}
        if not fitting >= {"x", *self.chain.parameters, *tallies}:
            raise InputError("the stored chains do not fit this model: a component has changed")
        same_moves = fitting == stored.keys() == state.arrays.keys()
        self.torn = True
        for name in fitting:
            if same_moves or not name.startswith("memory."):
                state.arrays[name][...] = stored[name]
        for name, (_, rows, stride) in self._tracks.items():
            if name in snapshot.rows:
                kept = snapshot.rows[name][:: stride // snapshot.strides[name]]
                rows[-(-snapshot.since // stride) :][: len(kept)] = kept
            elif snapshot.rows:  # an entry of x that is followed only now that the run is longer
                rows[...] = np.nan
        self.chain.rng.bit_generator.state = snapshot.generator
        state.touch()
        if not same_moves:
            self._tune_again(min(snapshot.iteration, self.plan.warmup))
        state.iteration = snapshot.iteration
        self.torn = False

    def follow(self, forerunner: "Runner") -> None:
        """Take over the blocks and the generator of a chain that ran under a shorter plan."""
        state = self.chain.state
        for name, array in forerunner.chain.state.arrays.items():
            if name in state.arrays and not name.startswith(("memory.", "statistic.", "tally.")):
                state.arrays[name][...] = array
        self.chain.rng.bit_generator.state = forerunner.chain.rng.bit_generator.state
        self.chain.posterior.mark_moved()

    def _tune_again(self, iterations: int) -> None:
        """Let the moves set themselves up from the stored blocks, as they did in warm-up."""
        self.chain.posterior.mark_moved()
        while self.iteration < iterations:
            self._loop.advance(iterations, 0.1)
        self._recorder.call_begin()
