"""A chain that can be put in any state and stepped from there."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from priorkit._chain.chain import Chain
from priorkit._chain.moves import build_moves
from priorkit._chain.start import start
from priorkit._foundations.types import Array
from priorkit._model.model import Model
from priorkit.contracts import Proposal
from priorkit.testing._features import States, rows_of

_WARMUP, _PROBES = 150, 25


class Rig:
    """A started chain and its moves, on a copy of the data that `put` may overwrite."""

    def __init__(
        self,
        model: Model,
        proposals: Sequence[Proposal],
        rng: np.random.Generator,
        y: Array | None = None,
        warmup: int = 0,
    ) -> None:
        if model.y is not None:
            model = attrs.evolve(model, y=np.array(model.y if y is None else y))
        self.chain = chain = Chain(model, rng, warmup)
        start(chain, {})
        moves = build_moves(chain, proposals) if proposals else []
        self._steps = [move.call_step for move in moves]
        self.blocks: dict[str, Array] = dict(chain.state.arrays)
        if model.y is not None:
            self.blocks["y"] = model.y

    @property
    def state_names(self) -> list[str]:
        """Return the names of the blocks that are neither a move's memory nor a statistic."""
        arrays = self.chain.state.arrays
        return [name for name in arrays if not name.startswith(("memory.", "statistic."))]

    def put(self, state: Mapping[str, Array | float]) -> None:
        """Write those blocks of the state that this chain has."""
        for name, value in state.items():
            if name in self.blocks:
                self.blocks[name][...] = value
        self.chain.posterior.mark_moved()

    def reseed(self, rng: np.random.Generator) -> None:
        self.chain.rng.bit_generator.state = rng.bit_generator.state

    def iterate(self, count: int) -> None:
        state = self.chain.state
        for _ in range(count):
            for step in self._steps:
                step()
            state.iteration += 1


class Kernel:
    """The iterations of some proposals after warm-up, as a function of the state and the data.

    One tuned chain serves every state, its data overwritten in place. If its moves turn out to
    remember something of the data, each state gets a new, untuned chain, which is far slower.
    """

    def __init__(
        self, model: Model, proposals: Sequence[Proposal], pilot: States, rng: np.random.Generator
    ) -> None:
        self._model, self._proposals, self._rng = model, proposals, rng
        first = rows_of(pilot, 0)
        self._rig = Rig(model, proposals, rng, first.get("y"), _WARMUP)
        self._rig.iterate(_WARMUP)
        #: The blocks that both the states and the chain have.
        self.names = [name for name in pilot if name in self._rig.blocks]
        self.undrawn = sorted({*self._rig.state_names} - {*pilot, "centred_intercept"})
        varies = "y" in pilot and np.ptp(pilot["y"], axis=0).any()
        # Beside other parts the data change under a chain, so it must not remember them.
        self.rebuilds = bool(varies and not model.data_change and self._remembers_data(pilot))

    def _remembers_data(self, pilot: States) -> bool:
        ends = []
        for built_on in pilot["y"][:2]:
            rig = Rig(self._model, self._proposals, np.random.default_rng(0), built_on)
            rig.put(rows_of(pilot, 0) | {"y": built_on})
            rig.iterate(1)
            rig.reseed(np.random.default_rng(1))
            path = []
            for row in range(_PROBES):
                rig.put(rows_of(pilot, row))
                rig.iterate(2)
                path += [rig.blocks[name].flatten() for name in self.names]
            ends.append(np.concatenate(path))
        return not np.allclose(ends[0], ends[1], rtol=1e-9, atol=0)

    def advance(self, state: Mapping[str, Array], iterations: int) -> Mapping[str, Array]:
        """Return the chain's own blocks, some iterations after `state`."""
        if self.rebuilds:
            iteration = self._rig.chain.state.iteration
            self._rig = Rig(self._model, self._proposals, self._rng, state["y"])
            self._rig.chain.state.iteration = iteration  # moves may take turns by it
        self._rig.put(state)
        self._rig.iterate(iterations)
        return self._rig.blocks

    def path(self, state: Mapping[str, Array], names: Sequence[str], length: int) -> States:
        """Return these blocks at `state` and after each of `length` iterations."""
        blocks = self.advance(state, 0)
        path = {name: np.empty((length + 1, *blocks[name].shape)) for name in names}
        pairs, iterate = [(path[name], blocks[name]) for name in names], self._rig.iterate
        for place in range(length + 1):
            iterate(min(place, 1))
            for rows, block in pairs:
                rows[place] = block
        return path

    def advance_each(self, states: States, iterations: int) -> States:
        ends = {name: np.empty_like(states[name]) for name in self.names}
        for row in range(len(states["x"])):
            blocks = self.advance({name: states[name][row] for name in ends}, iterations)
            for name, end in ends.items():
                end[row] = blocks[name]
        return ends
