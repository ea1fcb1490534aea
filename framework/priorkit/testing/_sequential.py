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
# The sizes at which an accumulating sample is looked at, relative to the one that is planned.
_LOOKS = (0.02, 0.06, 0.2, 0.5, 1, 1.3, 1.7, 2.2, 2.8, 3.5, 4.5)


@attrs.frozen
class Evidence:
    """The p-values of several comparisons, and the words for the one at an index."""

    p_values: Array
    describe: Callable[[int], str]
    #: Says what error it would have been to be off by so many standard errors.
    resolution: Callable[[float], str] = lambda z: ""


def detectable_z(comparisons: int) -> float:
    """Return the standard errors at which `retest` catches one of these nine times in ten."""
    doubt = (FALSE_ALARM_RATE / _ROUNDS) ** (1 / _ROUNDS)
    # The later rounds let a few slip too, so the first must doubt 93 in 100.
    return float(special.ndtri(0.93) - special.ndtri(0.9 * doubt / 2 / comparisons))


def _failure(claim: str, finding: str, level: float, causes: str) -> CheckFailure:
    advice = f"\nUsual causes: {causes}." if causes else ""
    return CheckFailure(f"{claim}, but {finding} (p < {level:.1g}){advice}")


def retest(
    claim: str,
    experiment: Callable[[int], Evidence],
    size: int,
    causes: str = "",
    *,
    tests: int = 1,
) -> str:
    """Raise unless the claim survives, and return the smallest error that it could have seen.

    Each call of `experiment(size)` must be independent. `tests` share the false-alarm rate.
    """
    level, note = FALSE_ALARM_RATE / tests / _ROUNDS, ""
    doubt = level ** (1 / _ROUNDS)
    for attempt in range(_ROUNDS):
        evidence = experiment(size * _GROWTH if attempt else size)
        p_values = np.nan_to_num(evidence.p_values, nan=0.0)
        note = note or evidence.resolution(detectable_z(p_values.size))
        worst = int(np.argmin(p_values))
        p_value = p_values.size * p_values[worst]
        if p_value <= level:
            raise _failure(claim, evidence.describe(worst), level, causes)
        if p_value > doubt + level:
            break
        level /= doubt
    return note


def accumulate(
    claim: str, grown_to: Callable[[int], Evidence], size: int, least: int, causes: str
) -> str:
    """As `retest`, for a costly sample that grows from `least` on instead of being drawn again.

    The looks share the false-alarm rate. From `size` on, the claim passes as soon as the evidence
    falls well short of what the smallest detectable error would have given.
    """
    level, note = FALSE_ALARM_RATE / len(_LOOKS), ""
    for share in (share for share in _LOOKS if share * size >= least):
        evidence = grown_to(round(share * size))
        p_values = np.nan_to_num(evidence.p_values, nan=0.0)
        worst, detectable = int(np.argmin(p_values)), detectable_z(p_values.size)
        if p_values.size * p_values[worst] <= level:
            raise _failure(claim, evidence.describe(worst), level, causes)
        if share >= 1:
            note = note or evidence.resolution(detectable)
            shortfall = detectable * share**0.5 + special.ndtri(p_values[worst] / 2)
            if shortfall > (1.5 if share == 1 else 2.2):
                break
    return note


def binomial_p(successes: Array, trials: Array | int, chance: Array | float) -> Array:
    """Return the exact two-sided p-values of binomial counts."""
    below = special.bdtr(successes, trials, chance)
    above = special.bdtr(trials - successes, trials, 1 - chance)
    return np.asarray(np.minimum(1, 2 * np.minimum(below, above)))


def normal_p(errors: Array, standard_errors: Array) -> Array:
    return np.asarray(2 * special.ndtr(-np.abs(errors) / standard_errors))


def skewness(values: Array) -> Array:
    centred = values - values.mean(axis=0)
    return np.asarray((centred**3).mean(axis=0) / np.maximum(centred.std(axis=0) ** 3, 1e-300))


def skewed_p(errors: Array, standard_errors: Array, skew: Array, count: int) -> Array:
    """Return p-values for means of `count` skewed values, erring on the large side.

    In one tail the quantile of a t statistic exceeds the normal z by skew z^2 / (3 sqrt(count))
    (Hall 1992). That is allowed for in both.
    """
    z = np.abs(errors) / standard_errors
    return normal_p(
        z, np.sqrt(1 + 2 * z * np.abs(skew) / (3 * count**0.5) + np.minimum(z, 8) ** 2 / count)
    )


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
        lambda z: (
            "it could have seen a probability change by "
            f"{bound + z * np.sqrt((begun + ended).max() + 1) / count:.2g}"
        ),
    )
