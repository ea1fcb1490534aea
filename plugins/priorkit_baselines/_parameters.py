"""The values that a solver takes for the model's parameters."""

from collections.abc import Iterable
from typing import Any

import attrs

from priorkit import InputError
from priorkit.plugin import Run


def settled(run: Run, role: str) -> Any:
    """Return the prior or the likelihood, with inferred parameters at their posterior means."""
    component = getattr(run.model, role)
    means = {
        inferred.field: float(run.draws[name].mean())
        for name, inferred in run.model.inferred.items()
        if inferred.role == role and name in run.draws
    }
    return attrs.evolve(component, **means) if means else component


def require_known(solver: str, run: Run, names: Iterable[str], *, or_target: bool = True) -> None:
    """Refuse parameters that are left to be inferred when there is no chain to infer them."""
    if unknown := [name for name in names if name not in run.draws]:
        other = "; or give the estimator a penalty, target_snr_db or target_papr" * or_target
        raise InputError(
            f"{solver} needs {' and '.join(unknown)}, which solve cannot infer: fix "
            f"{'each' if len(unknown) > 1 else 'it'} at a number{other}; or use sample, where "
            "the solver takes the posterior means."
        )


def noise_variance(solver: str, run: Run) -> float:
    """Return the variance of the noise, for a penalty that the model sets."""
    require_known(solver, run, run.model.inferred)
    return float(1 / settled(run, "likelihood").noise_precision())
