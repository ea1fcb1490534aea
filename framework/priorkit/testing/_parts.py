"""A prior as one of two parts: their turns and their trades keep the joint posterior."""

import warnings
from collections.abc import Iterator

import attrs
import numpy as np

from priorkit._chain.ensemble import Ensemble
from priorkit._foundations.errors import InputError, PriorkitWarning
from priorkit._foundations.types import Array
from priorkit._model.arguments import ModelArguments
from priorkit._model.assembly import build_wholes
from priorkit._model.whole import Whole
from priorkit._run.plan import proposals_of
from priorkit.contracts import Proposal, Yields, has, offers
from priorkit.testing._casebook import Casebook
from priorkit.testing._cases import Case
from priorkit.testing._check import Budget, Check, planned
from priorkit.testing._features import Events, States
from priorkit.testing._joint_draw import JointDraw, why_no_joint_draw
from priorkit.testing._moments import SAMPLER_CAUSES
from priorkit.testing._sequential import Evidence, crossings, retest
from priorkit.testing._subject import Subject, registered

_REPLICATES, _ITERATIONS, _PILOT, _WARMUP = 1000, 3, 100, 100
_NAMES = ("own", "other")


@attrs.frozen(eq=False)
class Pair:
    """Two priors on the same operator, so that they compete, and an intercept."""

    label: str
    whole: Whole
    proposals: list[list[Proposal]]
    budget: Budget


class PairRig:
    """The chains of a pair, which can be put in any state. Blocks are named as "own.x"."""

    def __init__(self, pair: Pair, rng: np.random.Generator, warmup: int = _WARMUP) -> None:
        self._y = np.array(pair.whole.y)
        whole = attrs.evolve(pair.whole, y=self._y)
        self._ensemble = Ensemble(whole, pair.proposals, [{}] * len(whole.parts), rng, warmup, 0)
        self._blocks = {
            name if name.startswith("likelihood.") else f"{part.name}.{name}": block
            for part, chain in zip(whole.parts, self._ensemble.chains, strict=True)
            for name, block in chain.state.arrays.items()
        }
        self.iterate(warmup)

    def iterate(self, count: int) -> None:
        for _ in range(count):
            for move in self._ensemble.moves:
                move.call_step()
            for chain in self._ensemble.chains:
                chain.state.iteration += 1

    def advance(self, states: States) -> States:
        ends = {
            name: np.empty_like(block) for name, block in states.items() if name in self._blocks
        }
        for row in range(len(states["y"])):
            self._y[...] = states["y"][row]
            for name in ends:
                self._blocks[name][...] = states[name][row]
            for chain in self._ensemble.chains:
                chain.posterior.mark_moved()
            self.iterate(_ITERATIONS)
            for name, end in ends.items():
                end[row] = self._blocks[name]
        return states | ends


def _fits(pair: Pair, k: int, x: Array) -> Array:
    return pair.whole.parts[k].model.operator.forward_many(x)


def _exact_states(pair: Pair, draws: list[JointDraw], count: int) -> States:
    """Draw the first part with its noise, and add the fit of the second."""
    own, other = (draw(count) for draw in draws)
    y = own.pop("y") + _fits(pair, 1, other["x"]).reshape(other.pop("y").shape)
    level = y.reshape(count, -1).mean(axis=1, keepdims=True)
    # Under a flat prior any shift of y and the intercept together is as exact as another.
    states = {"y": (y.T - level.ravel()).T, "intercept.x": -level}
    for part, drawn in zip(_NAMES, (own, other), strict=True):
        states |= {f"{part}.{n}": b for n, b in drawn.items() if not n.startswith("likelihood.")}
    return states | {name: block for name, block in own.items() if name.startswith("likelihood.")}


def _watched(pair: Pair, states: States) -> States:
    """Add what ties the parts to each other and to the data."""
    own, other = (_fits(pair, k, states[f"{name}.x"]) for k, name in enumerate(_NAMES))
    residual = states["y"].reshape(own.shape) - own - other - states["intercept.x"]
    products = {"the product of the fits": np.sum(own * other, axis=1)}
    return states | products | {"residual": residual, "mean residual": residual.mean(axis=1)}


def parts(pair: Pair) -> str:
    """Iterations of all parts from independent exact states leave their law alone."""
    rng = pair.budget.rng("parts" + pair.label)
    draws = [JointDraw(part.model, rng) for part in pair.whole.named_parts]
    rig, events = PairRig(pair, rng), Events(_watched(pair, _exact_states(pair, draws, _PILOT)))

    def experiment(count: int) -> Evidence:
        before = _exact_states(pair, draws, count)
        first, last = (events(_watched(pair, states)) for states in (before, rig.advance(before)))
        return crossings(first, last, events.names)

    claim = f"{_ITERATIONS} iterations of both parts from the posterior must stay in it"
    return retest(claim, experiment, pair.budget.count(_REPLICATES), SAMPLER_CAUSES)


def _pair(own: Case, other: Subject | None, book: Casebook, label: str) -> Pair | None:
    """Return the prior of a case beside another, or beside itself, if samplers take them."""
    keys = {key: own.table[key] for key in ("basis",) if key in own.table}
    table = {"shape": own.model.signal_shape, "rows": own.model.size + 3, **keys}
    try:
        priors = own.table["prior"], other.instance({}) if other else own.table["prior"]
        cases = [book.case(label, {**table, "prior": prior}) for prior in priors]
        keywords = [case.keywords(case.model.y) for case in cases]
        shared = {key: keywords[0][key] for key in ("y", "likelihood")}
        tables = {
            name: {key: value for key, value in each.items() if key not in shared}
            for name, each in zip(_NAMES, keywords, strict=True)
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PriorkitWarning)
            (whole,), _ = build_wholes(ModelArguments(parts=tables, intercept=True, **shared))
        proposals = [proposals_of(part, "auto") for part in whole.parts]
    except InputError:
        return None
    if any(why_no_joint_draw(part.model) for part in whole.named_parts):
        return None
    # The rig gives the chains new data, so they may keep nothing of the old.
    models = [attrs.evolve(part.model, products_change=True) for part in whole.parts]
    changing = [attrs.evolve(p, model=m) for p, m in zip(whole.parts, models, strict=True)]
    return Pair(label, attrs.evolve(whole, parts=changing), proposals, book.budget)


def of_parts(prior: Subject, cases: list[Case], book: Casebook) -> Iterator[Check]:
    """Yield the check beside itself, and beside each prior that would trade with it."""
    traders = [
        other
        for other in registered("prior")
        if offers(other.component, Yields) and has(other.component, "draw")
        if other.component is not prior.component
    ]
    for case in [case for case in cases if not why_no_joint_draw(case.model)][:1]:
        for other in (None, *traders):
            label = f"{prior} beside {other or 'itself'}"
            if pair := _pair(case, other, book, label):
                yield planned("parts", label, case.table, parts, pair)
