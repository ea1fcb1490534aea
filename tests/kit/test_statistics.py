"""The kit's own statistics, against known answers."""

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from priorkit import testing
from priorkit._registry.registry import registry
from priorkit.testing import _sequential, strategies
from priorkit.testing._calibration import _rank_sum_p
from priorkit.testing._envelope import Envelope


def test_the_false_alarm_rate_is_as_stated(monkeypatch):
    # At the real rate no alarm would ever be seen.
    monkeypatch.setattr(_sequential, "FALSE_ALARM_RATE", rate := 0.02)
    rng, trials, alarms = np.random.default_rng(0), 20_000, 0
    for _ in range(trials):
        try:
            _sequential.retest("", lambda size: _sequential.Evidence(rng.random(1), str), 1)
        except testing.CheckFailure:
            alarms += 1
    assert stats.binomtest(alarms, trials, rate).pvalue > 1e-5


@pytest.mark.parametrize("wrong", [False, True])
def test_an_accumulating_sample_has_its_false_alarm_rate_and_its_power(wrong, monkeypatch):
    if not wrong:
        monkeypatch.setattr(_sequential, "FALSE_ALARM_RATE", 0.02)
    rng, trials, failures = np.random.default_rng(0), 2000, 0
    drift = np.eye(10)[0] * _sequential.detectable_z(10) / 100 * wrong
    for _ in range(trials):
        sample = {"size": 0, "sums": 0}

        def grown_to(size, sample=sample):
            more, sample["size"] = size - sample["size"], size
            sample["sums"] += rng.normal(more * drift, more**0.5)
            return _sequential.Evidence(_sequential.normal_p(sample["sums"], size**0.5), str)

        try:
            _sequential.accumulate("", grown_to, 10_000, 1, "")
        except testing.CheckFailure:
            failures += 1
    rate, side = (0.9, "less") if wrong else (0.02, "greater")
    assert stats.binomtest(failures, trials, rate, side).pvalue > 1e-3


def test_p_values_are_exact():
    for successes in (0, 3, 20, 37):
        expected = stats.binomtest(successes, 40, 0.5).pvalue
        assert _sequential.binomial_p(np.array(successes), 40, 0.5) == pytest.approx(expected)
    assert _sequential.binomial_p(np.array(0), 0, 0.5) == 1
    # Of the 16 pairs of ranks from 0 to 3, three add up to at most 1, and three to at least 5.
    assert _rank_sum_p(np.array([1, 5]), 2) == pytest.approx(6 / 16)


@pytest.mark.parametrize("law", [stats.cauchy(), stats.gamma(2), stats.norm(4, 0.3)])
def test_the_envelope_draws_from_a_bare_density(law):
    grid = np.sinh(np.linspace(-16, 16, 200_001))
    heights = np.maximum(law.logpdf(grid), -1e9)
    envelope = Envelope(
        lambda point, _: np.interp(point, grid, heights).sum(), 2, np.random.default_rng(0)
    )
    assert stats.kstest(envelope.draw(1500).ravel(), law.cdf).pvalue > 1e-5


@given(strategies.operators(["rank-deficient"]), strategies.operators(["zero-column"]))
def test_operators_are_deficient_as_asked(low_rank, hollow):
    assert 0 < np.linalg.matrix_rank(low_rank) < min(low_rank.shape)
    assert not hollow.any(axis=0).all()


@given(*(strategies.operators([kind]) for kind in ("wide", "tall", "badly-scaled")))
def test_operators_are_shaped_and_scaled_as_asked(wide, tall, uneven):
    assert wide.shape[0] < wide.shape[1]
    assert tall.shape[0] > tall.shape[1]
    assert np.ptp(np.log10(np.linalg.norm(uneven, axis=0))) > 8


@given(
    strategies.components(registry().get("prior", "laplace").component),
    strategies.components(registry().get("likelihood", "gaussian").component),
    strategies.vectors((2, 3)),
)
def test_components_come_from_their_fields(prior, likelihood, x):
    assert prior.log_density(x) == pytest.approx(stats.laplace.logpdf(x, 0, prior.scale).sum())
    given = (likelihood.noise_variance, likelihood.noise_sd, likelihood.snr_db)
    assert sum(value is not None for value in given) <= 1
