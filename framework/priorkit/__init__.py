"""Bayesian inverse problems with structured priors: y = H x + noise."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from priorkit._foundations.errors import (
    ConvergenceWarning,
    InputError,
    ModelWarning,
    PriorkitError,
    PriorkitWarning,
    SamplingError,
)
from priorkit._registry.fields import parameter
from priorkit._registry.hooks import hookimpl

if TYPE_CHECKING:
    from priorkit._entry.resume import resume
    from priorkit._entry.sample import sample
    from priorkit._entry.solve import solve
    from priorkit._entry.spec import read_spec
    from priorkit._registry.naming import register
    from priorkit._result import Result, load
    from priorkit.contracts import Estimator, Likelihood, Prior, Proposal

__all__ = [
    "ConvergenceWarning",
    "Estimator",
    "InputError",
    "Likelihood",
    "ModelWarning",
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
    "register",
    "resume",
    "sample",
    "solve",
]

# These need NumPy and SciPy, which take longer to import than all the rest.
_LAZY = {
    "Estimator": "contracts",
    "Likelihood": "contracts",
    "Prior": "contracts",
    "Proposal": "contracts",
    "Result": "_result",
    "load": "_result",
    "read_spec": "_entry.spec",
    "register": "_registry.naming",
    "resume": "_entry.resume",
    "sample": "_entry.sample",
    "solve": "_entry.solve",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("priorkit")
    if name not in _LAZY:
        raise AttributeError(f"module 'priorkit' has no attribute {name!r}")
    return getattr(import_module(f"priorkit.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
