"""Statistical tests with retesting (Gandy and Scott 2020, algorithm 3).

A doubtful p-value is neither a pass nor a failure: the test is repeated on a larger, independent
sample. That makes the false-alarm rate tiny at little cost in power or time.
"""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from priorkit._foundations.types import Array
from priorkit.testing._check import CheckFailure

#: The most often that one statistical check fails a correct component.
FALSE_ALARM_RATE = 1e-7
_ROUNDS, _GROWTH = 6, 4


@attrs.frozen
class Evidence:
    """The p-values of several comparisons, and the words for the one at an index."""

    p_values: Array
    describe: Callable[[int], str]


def retest(claim: str, experiment: Callable[[int], Evidence], size: int) -> None:
    """Raise unless the claim survives. Each call of `experiment(size)` must be independent."""
    level = FALSE_ALARM_RATE / _ROUNDS
    doubt = level ** (1 / _ROUNDS)
    for attempt in range(_ROUNDS):
        evidence = experiment(size * _GROWTH if attempt else size)
        p_values = np.nan_to_num(evidence.p_values, nan=0.0)
        worst = int(np.argmin(p_values))
        p_value = p_values.size * p_values[worst]
        if p_value <= level:
            raise CheckFailure(f"{claim}, but {evidence.describe(worst)} (p < {level:.1g})")
        if p_value > doubt + level:
            return
        level /= doubt


def binomial_p(successes: Array, trials: Array | int, chance: Array | float) -> Array:
    """Return the exact two-sided p-values of binomial counts."""
    below = special.bdtr(successes, trials, chance)
    above = special.bdtr(trials - successes, trials, 1 - chance)
    return np.asarray(np.minimum(1, 2 * np.minimum(below, above)))


def normal_p(errors: Array, standard_errors: Array) -> Array:
    return np.asarray(2 * special.ndtr(-np.abs(errors) / standard_errors))


def crossings(
    before: NDArray[Any], after: NDArray[Any], events: Sequence[str], bound: float = 0
) -> Evidence:
    """Test that each event (replicate, event) is as likely after as before, to within `bound`.

    If so it begins as often as it ends, whatever ties the two together: McNemar's exact test.
    """
    count = len(before)
    begun, ended = (after & ~before).sum(axis=0), (before & ~after).sum(axis=0)
    if bound:
        excess = np.maximum(np.abs(begun - ended) - bound * count, 0)
        p_values = normal_p(excess, np.sqrt(begun + ended + 1))
    else:
        p_values = binomial_p(begun, begun + ended, 0.5)
    return Evidence(
        p_values,
        lambda k: (
            f"the share of {count:,} replicates with {events[k]} went from "
            f"{before[:, k].mean():.3f} to {after[:, k].mean():.3f}"
        ),
    )
