"""The baselines plugin: point estimates by optimisation."""

from priorkit import hookimpl
from priorkit_baselines._fitra import Fitra
from priorkit_baselines._linear import LeastSquares, Ridge
from priorkit_baselines._mode import Mode
from priorkit_baselines._pfa import Pfa

__all__ = ["Fitra", "LeastSquares", "Mode", "Pfa", "Ridge"]


@hookimpl
def priorkit_estimators() -> dict[str, type]:
    return {"map": Mode, "fitra": Fitra, "pfa": Pfa, "least-squares": LeastSquares, "ridge": Ridge}
