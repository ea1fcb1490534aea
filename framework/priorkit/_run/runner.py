"""A chain that is ready to run: started, with its moves and a place for its draws."""

import threading
from typing import Any

import attrs
import numpy as np

from priorkit._chain.ensemble import Ensemble
from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Shape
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
        key = (index,) if plan.signal == 0 else (index, plan.signal)
        rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(plan.seed, spawn_key=key)))
        self.plan, self.index, self.trace, self._rng = plan, index, trace, rng
        self._row = index if row is None else row
        proposals, inits = zip(*((each.proposals, each.init) for each in plan.parts), strict=True)
        self.ensemble = ensemble = Ensemble(plan.whole, proposals, inits, rng, plan.warmup, index)
        self._chains = ensemble.chains
        self._recorders = [
            Recorder(chain.joint, ensemble.report(k), chain.model.signal_shape, chain.model.centres)
            for k, chain in enumerate(self._chains)
        ]
        places = range(len(self._chains))
        accumulators = [self._accumulators(k) for k in places]
        blocks = [self._recorded(k) for k in places]
        trace.lay_out({name: block.shape for each in blocks for name, block in each.items()})
        self._tracks: dict[str, tuple[Array, Array, int]] = {}
        for k, recorder in enumerate(self._recorders):
            tracks = self._lay_tracks(k, blocks[k])
            recorder.connect(list(tracks.values()), accumulators[k])
            self._tracks |= tracks
        self._loop = Loop(self._recorders, ensemble.moves, plan.thin)
        self._busy = threading.Lock()
        #: Whether an iteration was cut short, which leaves a state that cannot be resumed.
        self.torn = False

    def _accumulators(self, k: int) -> list[Accumulator]:
        tallies = self.trace.tallies[k]
        return [
            self._accumulator(k, place)
            for place, request in enumerate(self.plan.parts[k].requests)
            if offers(request.estimator, Streams)
            and not any(earlier is tallies[place] for earlier in tallies[:place])
        ]

    def _accumulator(self, k: int, request: int) -> Accumulator:
        estimator, chain = self.plan.parts[k].requests[request].estimator, self._chains[k]

        def tally(name: str, shape: Shape) -> Array:
            own = self.trace.tally(k, request, name, shape)[self._row, ...]
            chain.state.arrays[f"tally.{request}.{name}"] = own
            return own

        made = expect(estimator, Streams).accumulator(chain, tally)
        if isinstance(made, Accumulator):
            return made
        view = self._recorders[k].signal_array.view()
        view.flags.writeable = False
        return PythonAccumulator(made, view, label("estimator", estimator))

    def _recorded(self, k: int) -> dict[str, Array]:
        """Return a part's blocks that go to the draws. The first part records the shared ones."""
        part, chain = self.plan.parts[k].part, self._chains[k]
        signal = self._recorders[k].signal_array
        blocks = {part.full_name("x"): signal.reshape(()) if part.is_level else signal}
        for name in chain.state.recorded:
            if not (name.startswith("likelihood.") or name in chain.noise_blocks):
                blocks[part.full_name(name)] = chain.state.arrays[name]
            elif k == 0:
                blocks[name] = chain.state.arrays[name]
        return blocks

    def _lay_tracks(self, k: int, blocks: dict[str, Array]) -> dict[str, tuple[Array, Array, int]]:
        part, state, trace = self.plan.parts[k].part, self._chains[k].state, self.trace
        signal, row = self._recorders[k].signal_array, self._row
        statistics = {name: state.arrays[key] for name, key in state.statistics.items()}
        if trace.strides[part.full_name("x")] != 1:
            rng = np.random.default_rng(0)
            for index in np.unique(rng.integers(signal.size, size=_FOLLOWED)):
                name = coordinate_name(int(index), signal.shape, None)
                statistics[name] = signal.reshape(-1)[index : index + 1]
        statistics = {
            name if name == "lp" else part.full_name(name): source
            for name, source in statistics.items()
            if not part.is_level and (name != "lp" or k == 0)
        }
        return {
            **{
                f"draws.{name}": (block, trace.draws[name][row], trace.strides[name])
                for name, block in blocks.items()
                if name in trace.draws
            },
            **{
                f"stats.{name}": (source, trace.statistic(name)[row], 1)
                for name, source in statistics.items()
            },
        }

    def _arrays(self) -> dict[str, Array]:
        """Return the arrays of all states, as "PART/NAME" for a part that has a name."""
        return {
            f"{each.part.name}/{name}" if each.part.name else name: array
            for each, chain in zip(self.plan.parts, self._chains, strict=True)
            for name, array in chain.state.arrays.items()
        }

    @property
    def iteration(self) -> int:
        return self._chains[0].state.iteration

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
                dict(self._rng.bit_generator.state),
                self._arrays(),
                {
                    name: rows[-(-since // stride) : -(-self.drawn // stride)]
                    for name, (_, rows, stride) in self._tracks.items()
                },
                {name: stride for name, (_, _, stride) in self._tracks.items()},
                since,
            )

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot, which another release with other moves may have taken."""
        arrays, stored = self._arrays(), snapshot.arrays
        fitting = {
            name
            for name in stored.keys() & arrays.keys()
            if stored[name].shape == arrays[name].shape
        }
        needed = {"x"}.union(*(chain.parameters for chain in self._chains))
        if any(_own(n) in needed or _own(n).startswith("tally.") for n in arrays.keys() - fitting):
            raise InputError("the stored chains do not fit this model: a component has changed")
        same_moves = fitting == stored.keys() == arrays.keys()
        self.torn = True
        for name in fitting:
            if same_moves or not _own(name).startswith("memory."):
                arrays[name][...] = stored[name]
        for name, (_, rows, stride) in self._tracks.items():
            if name in snapshot.rows:
                kept = snapshot.rows[name][:: stride // snapshot.strides[name]]
                rows[-(-snapshot.since // stride) :][: len(kept)] = kept
            elif snapshot.rows:  # an entry of x that is followed only now that the run is longer
                rows[...] = np.nan
        self._rng.bit_generator.state = snapshot.generator
        for chain in self._chains:
            chain.state.touch()
        if not same_moves:
            self._tune_again(min(snapshot.iteration, self.plan.warmup))
        for chain in self._chains:
            chain.state.iteration = snapshot.iteration
        self.torn = False

    def follow(self, forerunner: "Runner") -> None:
        """Take over the blocks and the generator of a chain that ran under a shorter plan."""
        arrays = self._arrays()
        for name, array in forerunner._arrays().items():
            if name in arrays and not _own(name).startswith(("memory.", "statistic.", "tally.")):
                arrays[name][...] = array
        self._rng.bit_generator.state = forerunner._rng.bit_generator.state
        for chain in self._chains:
            chain.posterior.mark_moved()

    def _tune_again(self, iterations: int) -> None:
        """Let the moves set themselves up from the stored blocks, as they did in warm-up."""
        for chain in self._chains:
            chain.posterior.mark_moved()
        while self.iteration < iterations:
            self._loop.advance(iterations, 0.1)
        for recorder in self._recorders:
            recorder.call_begin()


def _own(name: str) -> str:
    """Return an array's name within its state."""
    return name.split("/", 1)[-1]
