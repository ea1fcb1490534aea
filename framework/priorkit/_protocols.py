"""What a component must offer. Capabilities add to these; docs/plugins.md lists the extras."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Protocol, runtime_checkable

from priorkit._types import Array

if TYPE_CHECKING:
    from priorkit._chain import Chain
    from priorkit._estimation import Run
    from priorkit_ext.move import Move


@runtime_checkable
class Prior(Protocol):
    """A distribution of x."""

    def log_density(self, x: Array) -> float:
        """Return the log density, normalised in every declared parameter."""


@runtime_checkable
class Likelihood(Protocol):
    """A distribution of y given the fit, H x + intercept."""

    def log_density(self, y: Array, fit: Array) -> float:
        """Return the log density, normalised in every declared parameter."""


@runtime_checkable
class Proposal(Protocol):
    """A way to move a chain that leaves the posterior invariant."""

    #: Capabilities, as "prior.gradient". A tuple inside means any one of them.
    needs: ClassVar[tuple[str | tuple[str, ...], ...]]

    def moves(self, chain: Chain) -> Sequence[Move | Callable[[], object]]:
        """Return the steps of one iteration: native moves, or functions that change chain.x."""


@runtime_checkable
class Estimator(Protocol):
    """A way to turn a model, and its draws if it needs them, into an estimate."""

    def estimate(self, run: Run) -> Array | Mapping[str, Array]:
        """Return the estimate, or a table of parts in which the key "" is the main one."""


#: The method without which an object cannot be a component of each kind.
REQUIRED_METHOD = {
    "prior": "log_density",
    "likelihood": "log_density",
    "hyperprior": "log_density",
    "proposal": "moves",
    "estimator": "estimate",
    "operator": "build",
    "basis": "build",
}
