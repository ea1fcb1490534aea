"""What the moves written in Python share."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from priorkit.contracts import Hyperprior, Prior, offers
from priorkit.plugin import Chain, hyperprior_term

_SETTLING_STEPS = 15  # from far off, each step of a slice sampler about halves the distance


def accepts(rng: np.random.Generator, log_ratio: float) -> bool:
    """Make the Metropolis-Hastings decision. A NaN ratio is a rejection."""
    return bool(rng.standard_exponential() > -log_ratio)


def quick_density(hyperprior: Hyperprior) -> Callable[[float], float]:
    """Return the hyperprior's log density, binding a native term once instead of at each call."""
    term = hyperprior_term(hyperprior)
    return lambda value: float(term.call_log_density(np.array([value])))


class _KeepsBlocks(Protocol):
    """A native term with a copy of its prior that reads the chain's blocks."""

    def live_prior(self) -> Prior: ...


def current_prior(chain: Chain) -> Prior:
    """Return the prior at the present values of its parameters and of its own blocks."""
    term = chain.posterior.prior
    live = term.live_prior() if offers(term, _KeepsBlocks) else chain.model.prior
    return chain.prior if live is chain.model.prior else live


def settle(chain: Chain, roles: tuple[str, ...]) -> None:
    """Fit inferred scales to a good starting x, lest the first move spoil it.

    Those that `init` has set stay where they are.
    """
    chain.posterior.mark_moved()
    for name, inferred in chain.model.inferred.items():
        scaled = inferred.declaration.units not in (None, "1")
        if inferred.role in roles and scaled and name not in chain.given:
            for _ in range(_SETTLING_STEPS):
                chain.parameters[name].call_step()
