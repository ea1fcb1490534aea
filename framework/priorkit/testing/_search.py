"""Looks for the smallest input that breaks a property."""

from collections.abc import Callable
from typing import Any
from unittest import SkipTest

import hypothesis
import numpy as np
from hypothesis import strategies as st

from priorkit.testing._check import Budget, CheckFailure

_EXAMPLES = 20


class Inapplicable(Exception):
    """The property says nothing of this input."""


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise CheckFailure(complaint)


def shown(value: object) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, separator=", ", precision=6, threshold=40).replace("\n", "")
    if isinstance(value, dict):
        return ", ".join(f"{name} = {shown(item)}" for name, item in value.items()) or "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def search(budget: Budget, holds: Callable[..., None], **inputs: st.SearchStrategy[Any]) -> None:
    """Call `holds` on drawn inputs. If it raises, fail with the smallest input that makes it."""

    @hypothesis.seed(budget.seed)
    @hypothesis.settings(
        max_examples=budget.count(_EXAMPLES),
        database=None,
        deadline=None,
        derandomize=False,
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(st.fixed_dictionaries(inputs))
    def attempt(values: dict[str, Any]) -> None:
        try:
            holds(**values)
        except Inapplicable:
            hypothesis.reject()
        except Exception as error:
            own = isinstance(error, CheckFailure)
            problem = str(error) if own else f"it raised {type(error).__name__}: {error}"
            given = "".join(f"\n  {name}: {shown(value)}" for name, value in values.items())
            raise CheckFailure(f"{problem}\nThe smallest input found:{given}") from (
                None if own else error
            )

    try:
        attempt()
    except hypothesis.errors.Unsatisfiable:
        raise SkipTest("no input was found to which the property applies") from None
