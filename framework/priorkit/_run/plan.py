"""The checked settings of a run."""

import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from priorkit._chain.moves import LevelDraw
from priorkit._chain.start import read_init
from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import check_fits
from priorkit._foundations.settings import check_integer, is_number
from priorkit._foundations.types import Array, Choice
from priorkit._model.assembly import in_part
from priorkit._model.model import Model
from priorkit._model.whole import Part, Whole
from priorkit._registry.components import as_plain, as_table, label
from priorkit._results.parts import own_entries
from priorkit._run.arguments import FIRST_LENGTHS, RunArguments, length
from priorkit._run.estimation import Request, choose_estimators
from priorkit._run.selection import choose_proposals
from priorkit.contracts import Proposal

_COUNTS = ("chains", "warmup", "draws", "thin")
# Even at a microsecond each, this many iterations take over a day.
_MOST_ITERATIONS = 10**11


@attrs.frozen(eq=False)
class PartPlan:
    """How one part is sampled, and what is estimated of it."""

    part: Part
    proposals: list[Proposal]
    requests: list[Request]
    init: dict[str, Array] = attrs.field(factory=dict)

    def settings(self) -> dict[str, Any]:
        init = {
            name: self.part.model.to_signal(value) if name == "x" else value
            for name, value in self.init.items()
        }
        return {
            **self.part.settings,
            "proposal": [as_table(proposal) for proposal in self.proposals],
            "estimators": [request.as_table() for request in self.requests if request.asked],
            "init": as_plain(init) or None,
        }


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """Everything that decides the draws for one signal."""

    whole: Whole
    parts: list[PartPlan]
    chains: int
    warmup: int
    draws: int
    thin: int
    seed: int
    memory_mb: float
    #: Whether the run goes on until it converges, and the iterations of its earlier stages.
    open_ended: bool
    earlier: int = 0
    #: Its place in a batch, and the size of the batch.
    signal: int = 0
    signals: int = 1

    @property
    def iterations(self) -> int:
        return self.warmup + self.draws * self.thin

    @property
    def named_parts(self) -> list[PartPlan]:
        """Return those of the parts that the user gave."""
        return [each for each in self.parts if not each.part.is_level]

    def settings(self) -> dict[str, Any]:
        """Return the settings that the parts share, as plain data."""
        return {
            **self.whole.settings,
            **{key: getattr(self, key) for key in (*_COUNTS, "seed", "memory_mb")},
            "warmup": self.earlier + self.warmup,
        }


def build_plans(models: Sequence[Whole], batch_axis: int | None, given: RunArguments) -> list[Plan]:
    """Check the arguments of `sample` that are not the model's, and plan each signal."""
    wanted = {"chains": given.chains} | {n: length(n, given.keywords()) for n in FIRST_LENGTHS}
    counts = {
        name: check_integer(name, wanted[name], least=0 if name == "warmup" else 1)
        for name in _COUNTS
    }
    _check_size(models, **counts)
    seed, memory_mb = given.seed, given.memory_mb
    if not (is_number(memory_mb) and 0 < memory_mb < np.inf):
        raise InputError(f"memory_mb must be a positive number, not {memory_mb!r}")
    large = 8.0 * counts["chains"] * counts["draws"] * models[0].size * len(models)
    check_fits(min(large, 1e6 * memory_mb), "the stored draws", "lower memory_mb")
    shared: dict[str, Any] = {
        **counts,
        "seed": secrets.randbits(63) if seed is None else check_integer("seed", seed, least=0),
        "memory_mb": float(memory_mb),
        "open_ended": given.is_open_ended,
        "signals": len(models),
    }
    models[0].refuse_unused("estimators", given.estimators)
    models[0].refuse_unused("proposal", None if given.proposal == "auto" else given.proposal)
    chosen = [_choose(part, models[0], given) for part in models[0].parts]
    chosen = _at_one_level(chosen, given.estimators is None)
    inits = [
        _inits(_own_init(part, models[0], given.init), part.model, len(models), batch_axis)
        for part in models[0].parts
    ]

    def part_plan(signal: int, k: int) -> PartPlan:
        part = models[signal].parts[k]
        with in_part(part.name):
            return attrs.evolve(chosen[k], part=part, init=read_init(inits[k][signal], part.model))

    return [
        Plan(
            whole=whole,
            parts=[part_plan(signal, k) for k in range(len(chosen))],
            signal=signal,
            **shared,
        )
        for signal, whole in enumerate(models)
    ]


def proposals_of(part: Part, shared: Choice) -> list[Proposal]:
    """Choose by the part's own key, or else by that of the whole."""
    if part.is_level:
        return [LevelDraw()]
    own = part.given.proposal
    return choose_proposals(shared if own is None else own, part.model)


def _choose(part: Part, whole: Whole, given: RunArguments) -> PartPlan:
    own = given.estimators if part.given.estimators is None else part.given.estimators
    with in_part(part.name):
        proposals = proposals_of(part, given.proposal)
        requests = [] if part.is_level else choose_estimators(own, part.reported, summarised=True)
        _refuse_solvers(requests, part.model, whole)
    # Of the parts that share the top-level estimators, one takes those of the whole.
    sharing = [each for each in whole.named_parts if each.given.estimators is None]
    if any(part is each for each in sharing[1:]):
        requests = [request for request in requests if not request.traits.of_whole]
    return PartPlan(part, proposals, requests)


def _at_one_level(plans: list[PartPlan], by_default: bool) -> list[PartPlan]:
    """The summary has one probability for its intervals, which those left to default follow."""
    intervals = [
        (each.part, next((one for one in each.requests if one.traits.probability), None))
        for each in plans
    ]
    asked = {
        request.traits.probability
        for part, request in intervals
        if request and request.asked and not (by_default and part.given.estimators is None)
    }
    if len(asked) > 1:
        raise InputError(
            "the first interval of each part fills the summary, so all must have one probability: "
            'list the others after it, each with a "label"'
        )
    if not asked:
        return plans
    (level,) = asked
    filling = [request for _, request in intervals]
    return [
        attrs.evolve(each, requests=[r.at(level) if r in filling else r for r in each.requests])
        for each in plans
    ]


def _refuse_solvers(requests: Sequence[Request], model: Model, whole: Whole) -> None:
    for request in requests:
        if request.traits.needs_draws:
            continue
        name = label("estimator", request.estimator)
        if model.products_change:
            raise InputError(
                f"{name} is a solver, which needs the other parts solved too: use solve"
            )
        if whole.added is not None and model.sketch is None:
            raise InputError(f"{name} takes an offset only under a link, or with added noise")


def _own_init(part: Part, whole: Whole, init: Any) -> Any:
    """Return a part's own init, with what the top-level one says of it and of the noise."""
    if not part.name or part.is_level or init is None:
        return init if not part.name else part.given.init
    prefixes = (*(f"{each.name}." for each in whole.named_parts), "likelihood.")
    if not (isinstance(init, Mapping) and all(str(key).startswith(prefixes) for key in init)):
        raise InputError(f'with parts, init must be a table with keys such as "{part.name}.x"')
    own = part.given.init
    own = {} if own is None else own if isinstance(own, Mapping) else {"x": own}
    noise = {key: value for key, value in init.items() if key.startswith("likelihood.")}
    return {**own_entries(init, part.name), **noise, **own}


def _inits(init: Any, model: Model, signals: int, batch_axis: int | None) -> list[Any]:
    """Return each signal's init: the same one, unless it has the batch axis too."""
    if batch_axis is not None and hasattr(init, "ndim") and init.ndim > len(model.signal_shape):
        split = list(np.moveaxis(np.asarray(init), batch_axis, 0))
        if len(split) == signals:
            return split
    return [init] * signals


def _check_size(models: Sequence[Whole], chains: int, warmup: int, draws: int, thin: int) -> None:
    size, all_chains = models[0].size, chains * len(models)
    check_fits(
        8 * all_chains * draws * (10 + (size if size <= 64 else 16)),
        f"{all_chains:,} chains of {draws:,} draws",
        "keep fewer draws, and raise thin to run longer",
    )
    check_fits(
        all_chains * (64 * size + 20_000),
        f"the states of {all_chains:,} chains of {size:,} unknowns",
        "run fewer chains",
    )
    if warmup + draws * thin > _MOST_ITERATIONS:
        raise InputError(
            f"warmup + draws * thin is {warmup + draws * thin:,} iterations a chain, over the "
            f"limit of {_MOST_ITERATIONS:,}: ask for fewer, and extend the run from a checkpoint"
        )
