"""Checks of an estimator or a recipe. What it should give only its author knows."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from priorkit._entry.sample import sample
from priorkit._entry.solve import solve
from priorkit._registry.validation import traits_of
from priorkit._result import Result
from priorkit.contracts import Estimator
from priorkit.testing._cases import Case
from priorkit.testing._search import require


def _run(case: Case, estimators: list[Estimator], draws: bool) -> Result:
    y = case.model.y
    keywords = case.keywords(None if y is None else y.copy())
    keywords["estimators"] = estimators
    if not draws:
        return solve(**keywords)
    return sample(
        **keywords,
        proposal=case.table.get("proposal", "auto"),
        chains=2,
        warmup=50,
        draws=50,
        seed=case.budget.seed,
        cores=1,
        progress=False,
    )


def estimate(case: Case, estimator: Estimator) -> None:
    """The estimate is finite, the same each time, and fills the columns that it names."""
    first, second = (
        _run(case, [estimator], traits_of(estimator, "estimator").needs_draws) for _ in range(2)
    )
    require(first.estimates, "there is no estimate")
    for key, value in first.estimates.items():
        require(value.dtype.kind in "biuf", f"{key} must hold numbers, not {value.dtype}")
        require(not np.isnan(value).any(), f"{key} holds NaN: {value}")
        require(
            np.array_equal(value, second.estimates[key]), f"the same run gives another {key} again"
        )
    for name in traits_of(estimator, "estimator").columns:
        require(name in first.columns, f"the estimate's shape does not fit the column {name!r}")


def bystander(case: Case, estimator: Estimator) -> None:
    """Asking for the estimator changes no draw."""
    watched, alone = (_run(case, estimators, True).draws for estimators in ([estimator], []))
    for name in ("x", *case.model.inferred):
        require(np.array_equal(watched[name], alone[name]), f"it changes the draws of {name}")


def expansion(recipe: Mapping[str, Any], data: Mapping[str, Any]) -> None:
    """A recipe's model runs, is recorded as plain data, and gives the same draws again."""
    first, second = (
        sample(**data, recipe=recipe, chains=2, warmup=50, draws=50, seed=0, progress=False)
        for _ in range(2)
    )
    json.dumps(first.settings)
    require(np.array_equal(first.stats["lp"], second.stats["lp"]), "it must expand alike each time")
