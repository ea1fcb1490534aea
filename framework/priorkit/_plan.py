"""The checked settings of a run."""

import math
import os
import secrets
from typing import Any

import attrs

from priorkit._components import as_plain, as_table
from priorkit._errors import InputError
from priorkit._estimation import Request, choose_estimators
from priorkit._fields import check_integer
from priorkit._model import Model
from priorkit._selection import choose_proposals
from priorkit._start import read_init
from priorkit._types import Array


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """Everything that decides the draws."""

    model: Model
    proposals: list[Any]
    requests: list[Request]
    init: dict[str, Array]
    chains: int
    warmup: int
    draws: int
    thin: int
    seed: int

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
            **{key: getattr(self, key) for key in ("chains", "warmup", "draws", "thin", "seed")},
        }


def build_plan(
    model: Model, *, proposal: Any, estimators: Any, init: Any, seed: Any, **counts: Any
) -> Plan:
    """Check these arguments of `sample`; `counts` are chains, warmup, draws and thin."""
    plan = Plan(
        **{
            name: check_integer(name, value, least=0 if name == "warmup" else 1, most=10**15)
            for name, value in counts.items()
        },
        seed=secrets.randbits(63) if seed is None else check_integer("seed", seed, least=0),
        model=model,
        proposals=choose_proposals(proposal, model),
        requests=choose_estimators(estimators, model, summarised=True),
        init=read_init(init, model),
    )
    _check_memory(plan)
    return plan


def _check_memory(plan: Plan) -> None:
    needed = 8 * plan.chains * plan.draws * (math.prod(plan.model.signal_shape) + 10)
    available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > available / 2:
        raise InputError(
            f"{plan.chains} chains of {plan.draws:,} draws would take {needed / 1e9:,.1f} GB, and "
            f"this machine has {available / 1e9:.1f} GB: keep fewer draws, and raise `thin`"
        )


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
