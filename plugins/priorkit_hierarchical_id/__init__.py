"""Multiscale shrinkage by hierarchical infinite divisibility (Yuan, Rao, Han and Carin 2014)."""

from collections.abc import Callable
from pathlib import Path

from priorkit import hookimpl
from priorkit_hierarchical_id._demo import compressive
from priorkit_hierarchical_id._estimators import ExpectationMaximisation, VariationalBayes
from priorkit_hierarchical_id._prior import HierarchicalId
from priorkit_hierarchical_id._spiky import Spiky

__all__ = ["ExpectationMaximisation", "HierarchicalId", "Spiky", "VariationalBayes"]


@hookimpl
def priorkit_priors() -> dict[str, type]:
    return {"hierarchical-id": HierarchicalId}


@hookimpl
def priorkit_likelihoods() -> dict[str, type]:
    return {"spiky": Spiky}


@hookimpl
def priorkit_estimators() -> dict[str, type]:
    return {"variational-bayes": VariationalBayes, "em": ExpectationMaximisation}


@hookimpl
def priorkit_demos() -> dict[str, Callable[[Path], str]]:
    return {"compressive": compressive}
