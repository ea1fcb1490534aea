"""The checked settings of a run."""

import secrets
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from priorkit._chain.start import read_init
from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import check_fits
from priorkit._foundations.settings import check_integer, is_number
from priorkit._foundations.types import Array
from priorkit._model.model import Model
from priorkit._registry.components import as_plain, as_table
from priorkit._run.arguments import RunArguments
from priorkit._run.estimation import Request, choose_estimators
from priorkit._run.selection import choose_proposals
from priorkit.contracts import Proposal

_COUNTS = ("chains", "warmup", "draws", "thin")
#: What each is when it is left out, and so at the first stage of a run that may grow.
FIRST_LENGTHS = {"warmup": 1000, "draws": 1000, "thin": 1}
# Even at a microsecond each, this many iterations take over a day.
_MOST_ITERATIONS = 10**11


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """Everything that decides the draws for one signal."""

    model: Model
    proposals: list[Proposal]
    requests: list[Request]
    init: dict[str, Array]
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

    def settings(self) -> dict[str, Any]:
        """Return the settings in force, as plain data."""
        init = {
            name: self.model.to_signal(value) if name == "x" else value
            for name, value in self.init.items()
        }
        return {
            **self.model.settings,
            "proposal": [as_table(proposal) for proposal in self.proposals],
            "estimators": [request.as_table() for request in self.requests if request.asked],
            "init": as_plain(init) or None,
            **{key: getattr(self, key) for key in (*_COUNTS, "seed", "memory_mb")},
            "warmup": self.earlier + self.warmup,
        }


def build_plans(models: Sequence[Model], batch_axis: int | None, given: RunArguments) -> list[Plan]:
    """Check the arguments of `sample` that are not the model's, and plan each signal."""
    lengths = {name: value for name in FIRST_LENGTHS if (value := getattr(given, name)) is not None}
    wanted = {"chains": given.chains, **FIRST_LENGTHS, **lengths}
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
        "proposals": choose_proposals(given.proposal, models[0]),
        "requests": choose_estimators(given.estimators, models[0], summarised=True),
    }
    inits = _inits(given.init, models, batch_axis)
    return [
        Plan(model=model, init=read_init(init, model), signal=signal, **shared)
        for signal, (model, init) in enumerate(zip(models, inits, strict=True))
    ]


def _inits(init: Any, models: Sequence[Model], batch_axis: int | None) -> list[Any]:
    """Return each signal's init: the same one, unless it has the batch axis too."""
    if batch_axis is not None and hasattr(init, "ndim") and init.ndim > len(models[0].signal_shape):
        split = list(np.moveaxis(np.asarray(init), batch_axis, 0))
        if len(split) == len(models):
            return split
    return [init] * len(models)


def _check_size(models: Sequence[Model], chains: int, warmup: int, draws: int, thin: int) -> None:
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
