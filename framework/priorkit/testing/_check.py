"""One check, its outcome, and the report of many."""

import functools
import math
import textwrap
import traceback
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, Literal
from unittest import SkipTest

import attrs
import numpy as np

from priorkit._foundations.errors import InputError, PriorkitError, PriorkitWarning
from priorkit._foundations.settings import check_integer, is_number


class CheckFailure(PriorkitError, AssertionError):
    """A component does not have a property that it must have."""


@attrs.frozen
class Budget:
    """How hard the checks try, and the seed of their randomness."""

    effort: float = 1.0
    seed: int = 0

    def count(self, usual: int) -> int:
        return math.ceil(usual * self.effort)

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])


def budget_of(effort: float, seed: int) -> Budget:
    if not (is_number(effort) and 0.1 <= effort < math.inf):
        raise InputError(f"effort must be a number, at least 0.1, not {effort!r}")
    return Budget(effort, check_integer("seed", seed, least=0))


@attrs.frozen
class Outcome:
    """What a check found.

    `detail` is the evidence, why it was skipped, or the smallest error that a pass could have seen.
    """

    name: str
    case: str
    status: Literal["passed", "failed", "skipped"]
    detail: str = ""

    def __str__(self) -> str:
        line = f"{self.status.replace('failed', 'FAILED'):<8}{self.name:<15}{self.case}"
        if not self.detail:
            return line
        return f"{line}\n{textwrap.indent(self.detail, ' ' * 10)}"


@attrs.frozen(repr=False)
class Check:
    """One property on one case. Calling it raises `CheckFailure` or `unittest.SkipTest`."""

    name: str
    case: str
    _function: Callable[[], str | None]

    def __repr__(self) -> str:
        return f"{self.name}: {self.case}"

    def __call__(self) -> None:
        __tracebackhide__ = True
        self._run()

    def _run(self) -> str:
        __tracebackhide__ = True
        # The inputs are extreme and the runs short on purpose.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", PriorkitWarning)
            note = self._function()
        return note if isinstance(note, str) else ""

    def outcome(self) -> Outcome:
        """Run the check, and return what happened instead of raising."""
        try:
            note = self._run()
        except SkipTest as reason:
            return Outcome(self.name, self.case, "skipped", str(reason))
        except PriorkitError as failure:
            return Outcome(self.name, self.case, "failed", str(failure))
        except Exception as error:
            shown = "".join(traceback.format_exception(error, limit=-2)).rstrip()
            return Outcome(self.name, self.case, "failed", shown)
        return Outcome(self.name, self.case, "passed", note)


def _raise(error: Exception) -> None:
    raise error


def settled(name: str, case: str, error: Exception) -> Check:
    """Return a check whose failure or skip is known already."""
    return Check(name, case, functools.partial(_raise, error))


def planned(
    name: str,
    case: str,
    table: Mapping[str, Any],
    function: Callable[..., str | None],
    *arguments: Any,
) -> Check:
    """Return the check that calls a function with these arguments, unless the table skips it."""
    if reason := table.get("skip", {}).get(name):
        return settled(name, case, SkipTest(reason))
    return Check(name, case, functools.partial(function, *arguments))


@attrs.frozen(repr=False)
class Report:
    """The outcomes of checks. It is true if none failed, and prints as a table."""

    outcomes: tuple[Outcome, ...]

    @property
    def failures(self) -> tuple[Outcome, ...]:
        return tuple(outcome for outcome in self.outcomes if outcome.status == "failed")

    @property
    def totals(self) -> str:
        counts = Counter(outcome.status for outcome in self.outcomes)
        return f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped"

    def __bool__(self) -> bool:
        return not self.failures

    def __repr__(self) -> str:
        return "\n".join([*map(str, self.outcomes), self.totals])
