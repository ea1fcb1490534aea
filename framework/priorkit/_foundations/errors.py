"""Errors and warnings."""

import difflib
import sys
import warnings
from collections.abc import Iterable

from priorkit_ext.errors import PriorkitError, SamplingError

__all__ = [
    "ConvergenceWarning",
    "InputError",
    "ModelWarning",
    "PriorkitError",
    "PriorkitWarning",
    "SamplingError",
    "unknown",
    "warn",
]


class InputError(PriorkitError, ValueError):
    """The data, a setting or a file cannot be used."""


class PriorkitWarning(UserWarning):
    """Something the user should know, which does not stop the work."""


class ConvergenceWarning(PriorkitWarning):
    """There is reason to doubt that the draws represent the posterior."""


class ModelWarning(PriorkitWarning):
    """The data contradict the model, so even a converged answer may mislead."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among the known ones, with the nearest match."""
    choices = sorted(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")
    return InputError(f"unknown {what} {name!r}.{hint} Known: {listed or 'none'}.")


def warn(message: str, category: type[Warning] = PriorkitWarning) -> None:
    """Warn at the nearest line of the user's own code."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("priorkit"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
