"""The errors that native code raises. `priorkit` exports them."""

from typing import Any


class PriorkitError(Exception):
    """Base of every error that priorkit raises on purpose."""


class SamplingError(PriorkitError):
    """A run could not go on. `result` holds the draws made until then, or None."""

    result: Any = None
