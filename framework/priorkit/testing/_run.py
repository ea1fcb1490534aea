"""The three ways to run the checks."""

from collections.abc import Iterable
from typing import Any

from priorkit._foundations.errors import InputError, unknown
from priorkit.testing._check import Check, Report, budget_of
from priorkit.testing._selection import select
from priorkit.testing._subject import subject_of


def checks_for(
    *components: Any, only: str | Iterable[str] = (), effort: float = 1, seed: int = 0
) -> list[Check]:
    """Return the checks of these components, each a name, a table, a class or an instance.

    only: keeps the checks whose name or case holds every one of these words.
    effort: multiplies the numbers of examples and replicates.
    seed: the same seed gives the same outcome. A correct component passes with any.
    """
    if not components:
        raise InputError("name a component to check")
    budget = budget_of(effort, seed)
    found = select([subject_of(component) for component in components], budget)
    for word in [only] if isinstance(only, str) else only:
        # A component whose cases cannot be built fails whatever was asked for.
        kept = [one for one in found if word in repr(one) or one.name == "cases"]
        if not kept:
            raise unknown("check", word, {check.name for check in found})
        found = kept
    return found


def check(
    *components: Any, only: str | Iterable[str] = (), effort: float = 1, seed: int = 0
) -> Report:
    """Run the checks that `checks_for` lists, and return a report that is true if none failed."""
    checks = checks_for(*components, only=only, effort=effort, seed=seed)
    return Report(tuple(check.outcome() for check in checks))


def parametrize_with_checks(
    *components: Any, only: str | Iterable[str] = (), effort: float = 1, seed: int = 0
) -> Any:
    """Return a pytest decorator that gives the test each of `checks_for` as `check`.

    @parametrize_with_checks("logistic")
    def test_logistic(check):
        check()
    """
    import pytest

    checks = checks_for(*components, only=only, effort=effort, seed=seed)
    return pytest.mark.parametrize("check", checks, ids=repr)
