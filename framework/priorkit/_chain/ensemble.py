"""One chain of a whole model: a `Chain` for each part, and the moves by which they take turns."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from priorkit._chain.chain import Chain
from priorkit._chain.moves import build_moves
from priorkit._chain.start import start
from priorkit._foundations.types import Array
from priorkit._model.assembly import in_part
from priorkit._model.whole import Whole
from priorkit._operators.derived import Product
from priorkit._operators.matrices import DenseOperator
from priorkit.contracts import Proposal, Yields, offers
from priorkit_ext.engine.native import (
    DiagonalMap,
    LessMap,
    LinearMap,
    ProductMap,
    Remainder,
    Turn,
    WholeJoint,
)
from priorkit_ext.move import Move


def _dense(matrix: Array) -> LinearMap:
    return DenseOperator(matrix, matrix.shape[1:], matrix.shape[:1]).native()


class Ensemble:
    """Gibbs sampling over the parts. They share a generator, a likelihood and an array of y."""

    def __init__(
        self,
        whole: Whole,
        proposals: Sequence[Sequence[Proposal]],
        inits: Sequence[Mapping[str, Array]],
        rng: np.random.Generator,
        warmup: int,
        index: int,
    ) -> None:
        self._whole, models = whole, [part.model for part in whole.parts]
        # What the other parts change: the data themselves, or else a term added to the fit.
        self._base, self._sign = (whole.y, -1) if whole.added is None else (whole.added, 1)
        self._shown = np.array(self._base) if models[0].data_change else None
        added = None if whole.added is None else self._shown
        if self._shown is not None and added is None:
            models = [attrs.evolve(model, y=self._shown) for model in models]
        self.chains = [Chain(models[0], rng, warmup, index, added=added)]
        self.chains += [Chain(model, rng, warmup, index, self.chains[0]) for model in models[1:]]
        own = self._start(proposals, inits, index)
        self.moves = own[0]
        self._turns: list[Turn] = []
        if len(self.chains) > 1:
            self._take_turns(own)

    def _start(
        self,
        proposals: Sequence[Sequence[Proposal]],
        inits: Sequence[Mapping[str, Array]],
        index: int,
    ) -> list[list[Move]]:
        """Start each part on what the earlier ones leave, and return its moves."""
        parts, count = self._whole.parts, len(self.chains)
        if self._shown is not None and self._sign < 0:
            self._shown[...] = parts[0].model.y  # the flat directions are fitted already
        elif self._shown is not None and count > 1 and (sketch := parts[0].model.sketch):
            self._shown[...] = sketch.data - sketch.left

        # A small part cannot take what belongs to a large one. Equals go first in turn.
        def place(k: int) -> tuple[bool, int, int]:
            return parts[k].is_flat, parts[k].model.size // 2, (k + index) % count

        moves: dict[int, list[Move]] = {}
        for k in sorted(range(count), key=place):
            chain = self.chains[k]
            with in_part(parts[k].name):
                start(chain, inits[k])
                moves[k] = build_moves(chain, proposals[k], with_noise=k == 0)
            if self._shown is not None and count > 1:
                self._shown += self._sign * chain.posterior.call_fit(chain.x).reshape(
                    self._shown.shape
                )
        # Those that are coupled to others come after them.
        for k in sorted(range(count), key=lambda k: len(self._couplings(k))):
            x, fitted = self.chains[k].x.reshape(-1), parts[k].flat_start
            if "x" in inits[k] and (separated := parts[k].separated):
                x += separated.shift([chain.x for chain in self.chains])
            elif fitted is not None:
                x += fitted
            if count > 1:
                self.chains[k].posterior.mark_moved()
        return [moves[k] for k in range(count)]

    def _couplings(self, k: int) -> dict[int, tuple[Array, Array]]:
        part = self._whole.parts[k].separated
        return {} if part is None else {m: (part.directions, a) for m, a in part.couplings.items()}

    def _take_turns(self, own: Sequence[Sequence[Move]]) -> None:
        assert self._base is not None
        assert self._shown is not None
        remainder = Remainder(
            [chain.joint for chain in self.chains], self._base, self._shown, self._sign
        )
        self._turns = [Turn(remainder, chain.posterior) for chain in self.chains]
        self.moves = []
        for rival, turn, moves in zip(self.chains, self._turns, own, strict=True):
            self.moves += [turn, *moves]
            for chain in self.chains:
                if chain is not rival and offers(chain.model.prior, Yields):
                    for move in chain.model.prior.exchange_moves(chain, rival):
                        self.moves += [turn, move]
        for chain in self.chains:
            chain.joint = WholeJoint(remainder, chain.joint)

    def facing_data(self, k: int) -> Chain:
        """Return a part's chain, with y as the other parts now leave it."""
        if self._turns:
            self._turns[k].call_step()
        return self.chains[k]

    def report(self, k: int) -> LinearMap | None:
        """Return the map from a part's x to the user's signal, or None if they are the same."""
        chain, model = self.chains[k], self.chains[k].model
        report = None if model.report is None else model.report.native()
        if not self._couplings(k):
            is_fit = isinstance(model.operator, Product) and model.operator.outer.is_identity
            # The signal is then the fit, so compute it once.
            return chain.posterior.operator if is_fit and model.basis is not None else report
        true: LinearMap = DiagonalMap(np.ones(model.size))
        for m, (directions, coupling) in self._couplings(k).items():
            shift = ProductMap(_dense(directions.T), _dense(coupling))
            true = LessMap(true, shift, self.chains[m].x)
        return true if report is None else ProductMap(report, true)
