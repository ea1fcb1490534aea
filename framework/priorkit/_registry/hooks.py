"""The hooks through which every plugin, built in or not, contributes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure

    from priorkit._chain.chain import Chain
    from priorkit._foundations.types import Choice
    from priorkit._model.model import Model
    from priorkit._result import Result
    from priorkit.contracts import Capability, Prior

hookimpl = pluggy.HookimplMarker("priorkit")
_hookspec = pluggy.HookspecMarker("priorkit")

#: Each kind of component, and the hook that maps names to its classes.
KINDS = {
    "prior": "priorkit_priors",
    "likelihood": "priorkit_likelihoods",
    "proposal": "priorkit_proposals",
    "estimator": "priorkit_estimators",
    "hyperprior": "priorkit_hyperpriors",
    "operator": "priorkit_operators",
    "basis": "priorkit_bases",
    "recipe": "priorkit_recipes",
    "demo": "priorkit_demos",
}


@_hookspec
def priorkit_priors() -> Mapping[str, type] | None:
    """Name prior classes."""


@_hookspec
def priorkit_likelihoods() -> Mapping[str, type] | None:
    """Name likelihood classes."""


@_hookspec
def priorkit_proposals() -> Mapping[str, type] | None:
    """Name proposal classes."""


@_hookspec
def priorkit_estimators() -> Mapping[str, type] | None:
    """Name estimator classes."""


@_hookspec
def priorkit_hyperpriors() -> Mapping[str, type] | None:
    """Name hyperprior classes."""


@_hookspec
def priorkit_operators() -> Mapping[str, type] | None:
    """Name operator classes."""


@_hookspec
def priorkit_bases() -> Mapping[str, type] | None:
    """Name basis classes."""


@_hookspec
def priorkit_recipes() -> Mapping[str, type] | None:
    """Name recipe classes."""


@_hookspec
def priorkit_demos() -> Mapping[str, Callable[[Path], str]] | None:
    """Name demos: functions that draw a picture in the given PNG file and return a report."""


@_hookspec
def priorkit_capabilities() -> Sequence[Capability] | None:
    """Declare capabilities that the plugin's proposals or estimators ask of a prior."""


@_hookspec(firstresult=True)
def priorkit_default_likelihood(prior: Prior) -> Choice:
    """Choose the likelihood for a user who names none."""


@_hookspec(firstresult=True)
def priorkit_default_hyperprior(support: str, typical: float, power: float) -> Choice:
    """Choose the hyperprior of a parameter that is left out.

    The parameter is a quantity of size about `typical`, raised to `power`.
    """


@_hookspec
def priorkit_default_estimators(model: Model) -> Sequence[Choice] | None:
    """Add to the estimators that a run gets by default and that fill its summary."""


@_hookspec
def priorkit_doubts(chains: Sequence[Chain]) -> Sequence[str] | None:
    """Say how the data contradict the model, given chains that have finished, and what would help.

    Each chain holds one draw from the posterior. Change none of them, and do not use their `rng`.
    """


@_hookspec(firstresult=True)
def priorkit_plot(result: Result, figure: Figure) -> bool | None:
    """Draw a result that needs its own kind of picture and return True, or return None."""
