"""The operators and bases that the core offers by name."""

from priorkit._hooks import hookimpl
from priorkit._operators.cumulative_sum import CumulativeSum
from priorkit._operators.identity import Identity


@hookimpl
def priorkit_operators() -> dict[str, type]:
    return {
        "identity": Identity,
        "cumulative-sum": CumulativeSum,
    }
