"""Compares the means and variances along many chains with those of exact draws.

Every chain starts from an exact draw of its own. Under a right sampler each of its states is then
exact too, so the chains' averages are independent and unbiased however slowly they mix. Under a
wrong one the bias has time to build up.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from priorkit._foundations.types import Array
from priorkit.testing._check import CheckFailure
from priorkit.testing._sequential import Evidence, accumulate, detectable_z, skewed_p, skewness
from priorkit.testing._yardstick import Yardstick, smallest_seen

SAMPLER_CAUSES = (
    "a factor lost in a density or a conditional; a proposal ratio, Jacobian or log-determinant "
    "left out or upside down; a step with no accept test; a stale copy of the state; tuning "
    "that goes on after warm-up"
)
_PILOT_DRAWS, _PILOT_CHAINS, _FEWEST_CHAINS = 1500, 150, 200
_SHORTEST, _LONGEST = 4, 1024
_COST_OF_A_START = 6  # in iterations
_STATES_AT_ONCE = 20_000
# Chains that forget less of their start than this say nothing of where they are going.
_LEAST_FORGOTTEN = 0.02


@attrs.frozen(eq=False)
class Sampler:
    """A sampler under test. Values come with the data that they are conditional on, if any."""

    #: count -> independent exact values (count, column) and their data (count, datum)
    exact: Callable[[int], tuple[Array, Array]]
    #: count, length -> values (count, 1 + length, column) from exact starts, and their data
    chains: Callable[[int, int], tuple[Array, Array]]
    names: Sequence[str]
    #: How many of the columns are entries of x.
    entries: int
    #: The share of the squared error left to the exact draws: the cheaper they are, the less.
    share_of_exact: float


def _batches(count: int, most: int) -> Iterator[int]:
    return (min(most, count - done) for done in range(0, count, most))


class _Comparison:
    def __init__(self, claim: str, sampler: Sampler) -> None:
        self._claim, self._sampler = claim, sampler
        began = time.process_time()
        values, given = sampler.exact(_PILOT_DRAWS)
        self._seconds_a_draw = (time.process_time() - began) / _PILOT_DRAWS
        self._yardstick = Yardstick(values, given, sampler.names, sampler.entries)
        self._slopes = np.maximum(self._yardstick.slopes, 1e-9)
        self._variances = self._yardstick(values, given).var(axis=0)
        self._sample: list[tuple[Array, Array]] = []
        self._sums, self._draws = np.zeros(self._slopes.size), 0
        self.is_empty = self._slopes.size == 0

    def _averages(self, count: int, length: int) -> tuple[Array, Array]:
        """Return each chain's features at its start, and their averages from then on."""
        firsts, averages = [], []
        for batch in _batches(count, max(1, _STATES_AT_ONCE // length)):
            paths, given = self._sampler.chains(batch, length)
            if not np.isfinite(paths).all():
                raise CheckFailure(f"{self._claim}, but a chain reached NaN or infinity")
            features = self._yardstick(paths, given[:, None])
            firsts.append(features[:, 0].copy())
            averages.append(features[:, 1:].mean(axis=1))
        return np.concatenate(firsts), np.concatenate(averages)

    def _try_length(self, length: int) -> float:
        """Adopt a length of chain, and return the iterations that a unit of precision costs."""
        began = time.process_time()
        firsts, averages = self._averages(_PILOT_CHAINS, length)
        self._length, self._seconds_a_chain = length, (time.process_time() - began) / _PILOT_CHAINS
        # What an average remembers of its start also hides that share of a bias.
        centred = firsts - firsts.mean(axis=0)
        kept = np.sum(centred * averages, axis=0) / np.maximum(np.sum(centred**2, axis=0), 1e-300)
        self._kept = np.clip(kept, 0, 1)
        self._response = np.maximum(1 - self._kept, 1e-9) * self._slopes
        self._noise = (averages - self._kept * firsts).var(axis=0) / self._response**2
        self._noise[1 - self._kept < _LEAST_FORGOTTEN] = np.inf
        return self._worst(self._noise) * (length + _COST_OF_A_START)

    def _worst(self, values: Array) -> float:
        return float(values[self._yardstick.is_of_x].max(initial=0))

    def plan(self, error: float, seconds: float) -> int:
        """Return how many chains see this error, or how many fit in the time."""
        cost = self._try_length(_SHORTEST)
        while self._length < _LONGEST and 4 * self._seconds_a_chain * _FEWEST_CHAINS < seconds / 2:
            before, cost = cost, self._try_length(4 * self._length)
            if cost > 0.6 * before and self._worst(self._kept) < 0.5:
                break
        allowed = (error / detectable_z(self._slopes.size)) ** 2
        share = self._sampler.share_of_exact
        chains = min(self._worst(self._noise) / (1 - share) / allowed, 1e6)
        draws = self._worst(self._variances / self._slopes**2) / share / allowed
        self._draws_a_chain = min(draws / max(chains, _FEWEST_CHAINS), 10 * self._length / share)
        cost = self._seconds_a_chain + self._draws_a_chain * self._seconds_a_draw
        if chains * cost > seconds:  # in coarse steps, so that the outcome seldom depends on load
            chains /= 2 ** (math.ceil(3 * math.log2(chains * cost / seconds)) / 3)
        return max(round(chains), _FEWEST_CHAINS)

    def grown_to(self, count: int) -> Evidence:
        """Run more chains, and make more exact draws, until there are `count` chains in all."""
        draws = round(count * max(self._draws_a_chain, 1))
        self._sample.append(
            self._averages(count - sum(len(a) for a, _ in self._sample), self._length)
        )
        for batch in _batches(draws - self._draws, _STATES_AT_ONCE):
            self._sums += self._yardstick(*self._sampler.exact(batch)).sum(axis=0)
        self._draws = draws
        firsts, averages = map(np.concatenate, zip(*self._sample, strict=True))
        adjusted = averages - self._kept * firsts
        gaps = adjusted.mean(axis=0) - (1 - self._kept) * self._sums / draws
        variances = (self._variances + firsts.var(axis=0)) / 2
        errors = np.sqrt(adjusted.var(axis=0) / count + (1 - self._kept) ** 2 * variances / draws)
        p_values = skewed_p(gaps, errors + 1e-12, skewness(adjusted), count)
        least = np.where(np.isfinite(self._noise), errors / self._response, np.inf)
        is_mean = self._yardstick.is_mean
        return Evidence(
            p_values,
            lambda k: self._yardstick.finding(k, gaps[k] / self._response[k]),
            lambda z: smallest_seen(
                z * self._worst(np.where(is_mean, 0, least)),
                z * self._worst(np.where(is_mean, least, 0)),
            ),
        )


def compare_moments(claim: str, sampler: Sampler, error: float, seconds: float) -> str:
    """Look for a log variance, or a mean in sd, that is off by `error`. Return what a pass says.

    A pass takes at most about `seconds` of processor time, and a narrow failure three times that.
    """
    comparison = _Comparison(claim, sampler)
    if comparison.is_empty:
        return "nothing varies"
    count = comparison.plan(error, seconds)
    return accumulate(claim, comparison.grown_to, count, _FEWEST_CHAINS, SAMPLER_CAUSES)
