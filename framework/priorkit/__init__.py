"""Bayesian inverse problems with structured priors: y = H x + noise."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from priorkit._errors import (
    ConvergenceWarning,
    InputError,
    PriorkitError,
    PriorkitWarning,
    SamplingError,
)
from priorkit._fields import parameter
from priorkit._hooks import hookimpl

if TYPE_CHECKING:
    from priorkit._protocols import Estimator, Likelihood, Prior, Proposal
    from priorkit._result import Result
    from priorkit._resume import resume
    from priorkit._sample import sample
    from priorkit._solve import solve
    from priorkit._spec import read_spec
    from priorkit._storage import load

__all__ = [
    "ConvergenceWarning",
    "Estimator",
    "InputError",
    "Likelihood",
    "Prior",
    "PriorkitError",
    "PriorkitWarning",
    "Proposal",
    "Result",
    "SamplingError",
    "hookimpl",
    "load",
    "parameter",
    "read_spec",
    "resume",
    "sample",
    "solve",
]

# These need NumPy and SciPy, which take longer to import than all the rest.
_LAZY = {
    "Estimator": "_protocols",
    "Likelihood": "_protocols",
    "Prior": "_protocols",
    "Proposal": "_protocols",
    "Result": "_result",
    "load": "_storage",
    "read_spec": "_spec",
    "resume": "_resume",
    "sample": "_sample",
    "solve": "_solve",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("priorkit")
    if name not in _LAZY:
        raise AttributeError(f"module 'priorkit' has no attribute {name!r}")
    return getattr(import_module(f"priorkit.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
