"""Checks that a component is right: of its formulas, and of the samplers that use them.

`check` returns a report, `parametrize_with_checks` makes each check a pytest case, and
`strategies` holds the Hypothesis strategies behind them. `check_kernel` tests a plain function.
"""

from importlib.util import find_spec

if find_spec("hypothesis") is None:
    raise ModuleNotFoundError(
        'priorkit.testing needs Hypothesis: pip install "priorkit[testing]"', name="hypothesis"
    )

from priorkit.testing import strategies
from priorkit.testing._check import Check, CheckFailure, Outcome, Report
from priorkit.testing._kernel import check_kernel
from priorkit.testing._run import check, checks_for, parametrize_with_checks
from priorkit.testing._sequential import FALSE_ALARM_RATE

__all__ = [
    "FALSE_ALARM_RATE",
    "Check",
    "CheckFailure",
    "Outcome",
    "Report",
    "check",
    "check_kernel",
    "checks_for",
    "parametrize_with_checks",
    "strategies",
]
