"""The values that a solver takes for the model's parameters."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from priorkit import InputError
from priorkit.plugin import Array, Run, parameter_names, with_fields


def posterior_means(run: Run) -> dict[str, Array]:
    """Return that of each parameter that has draws, by its block's name."""
    components = {"prior": run.model.prior, "likelihood": run.model.likelihood}
    names = [f"{role}.{name}" for role, one in components.items() for name in parameter_names(one)]
    return {name: np.mean(run.draws[name], axis=(0, 1)) for name in names if name in run.draws}


def settled(run: Run, role: str) -> Any:
    """Return the prior or the likelihood, with inferred parameters at their posterior means."""
    means = {
        name.removeprefix(f"{role}."): mean if mean.ndim else float(mean)
        for name, mean in posterior_means(run).items()
        if name.startswith(role)
    }
    return with_fields(getattr(run.model, role), **means)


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
