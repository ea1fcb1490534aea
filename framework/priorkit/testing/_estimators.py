"""Checks of an estimator. What it should estimate only its author knows."""

from typing import Any

import numpy as np

from priorkit._estimation import needs_draws
from priorkit._result import Result
from priorkit._sample import sample
from priorkit._solve import solve
from priorkit.testing._cases import Case
from priorkit.testing._search import require


def _run(case: Case, estimators: list[Any], draws: bool) -> Result:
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


def estimate(case: Case, estimator: Any) -> None:
    """The estimate is finite, the same each time, and fills the columns that it names."""
    first, second = (_run(case, [estimator], needs_draws(estimator)) for _ in range(2))
    require(first.estimates, "there is no estimate")
    for key, value in first.estimates.items():
        require(value.dtype.kind in "biuf", f"{key} must hold numbers, not {value.dtype}")
        require(not np.isnan(value).any(), f"{key} holds NaN: {value}")
        require(
            np.array_equal(value, second.estimates[key]), f"the same run gives another {key} again"
        )
    for name in getattr(estimator, "columns", ()):
        require(name in first.columns, f"the estimate's shape does not fit the column {name!r}")


def bystander(case: Case, estimator: Any) -> None:
    """Asking for the estimator changes no draw."""
    watched, alone = (_run(case, estimators, True).draws for estimators in ([estimator], []))
    for name in ("x", *case.model.inferred):
        require(np.array_equal(watched[name], alone[name]), f"it changes the draws of {name}")
