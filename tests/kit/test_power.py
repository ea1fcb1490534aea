"""The kit sees small errors, says how large they are, and raises no false alarm."""

import functools
import re

import attrs
import hypothesis
import numpy as np
import pytest

import priorkit as pk
from kit import faulty
from priorkit import testing
from priorkit.testing import strategies


def figure(pattern, outcome):
    return float(re.search(pattern, outcome.detail)[1])


@pytest.mark.parametrize(
    ("component", "only", "pattern", "size"),
    [
        pytest.param(
            faulty.Walk(variance=1.03),
            "moments",
            r"variance.* ([\d.]+)% too large",
            3,
            marks=pytest.mark.deep,
        ),
        (faulty.Walk(variance=1.1), "moments", r"variance.* ([\d.]+)% too large", 10),
        pytest.param(
            faulty.Walk(shift=0.03),
            "moments",
            r"mean .* ([\d.]+) sd too",
            0.03,
            marks=pytest.mark.deep,
        ),
        (faulty.Walk(shift=0.1), "moments", r"mean .* ([\d.]+) sd too", 0.1),
        (faulty.Normal(variance=0.97), "draw", r"([\d.]+)% too small", 3),
        (faulty.Normal(shift=0.03), "draw", r"([\d.]+) sd too high", 0.03),
        (faulty.Normal(variance=1.03), "conditional", r"([\d.]+)% too large", 3),
        (faulty.Normal(exponent=0.95), "normalisation", r"factor sd\^([\d.]+)", 0.15),
    ],
    ids=repr,
)
def test_a_small_error_is_caught_and_measured(component, only, pattern, size):
    (failure,) = testing.check(component, only=only).failures
    # A failure is some six standard errors off, and a shift of all entries is larger along an axis.
    assert size / 2 < figure(pattern, failure) < 2 * size
    assert "Usual causes" in failure.detail


def test_a_pass_says_what_it_could_have_seen():
    (outcome,) = testing.check(faulty.Walk(), only="moments", effort=0.25).outcomes
    assert outcome.status == "passed"
    assert 4 < figure(r"a variance ([\d.]+)% off", outcome) < 8  # twice that of the default effort
    for only in ("draw", "conditional", "normalisation"):
        (outcome,) = testing.check(faulty.Normal(), only=only).outcomes
        assert (outcome.status, outcome.detail[:18]) == ("passed", "it could have seen")


def test_tuning_after_the_warm_up_is_caught():
    only = ["adaptation", "prior:laplace"]
    assert testing.check(faulty.Tuner(), only=only)
    report = testing.check(faulty.Tuner(for_ever=True), only=only)
    assert report.failures == report.outcomes
    assert "Their memory differs in step" in report.failures[0].detail


@attrs.frozen
class Exponential:
    scale: float = pk.parameter(support="positive", units="x")

    def log_density(self, x):
        return -x.sum() / self.scale - x.size * np.log(self.scale) if x.min() >= 0 else -np.inf

    def prox(self, x, step):
        return np.maximum(x - step / self.scale, 0)

    def draw(self, shape, rng):
        return rng.exponential(self.scale, shape)


def test_a_bounded_prior_passes_with_myula_which_stays_in_its_support():
    report = testing.check(Exponential, only="myula", effort=0.3)
    assert report, report
    model = {"prior": Exponential(2.0), "proposal": "myula", "chains": 1, "thin": 100}
    x = pk.sample(None, shape=10, seed=0, draws=2000, **model).draws["x"]
    assert x.min() >= 0
    assert np.mean(x < 2 * np.log(2)) == pytest.approx(0.5, abs=0.1)  # its bias_bound


@pytest.mark.deep
def test_a_plain_function_is_checked_to_two_percent():
    (failure,) = testing.check_kernel(faulty.plain_walk(1.02), faulty.standard_normal).failures
    assert 1 < figure(r"([\d.]+)% too large", failure) < 4
    assert testing.check_kernel(faulty.plain_walk(), faulty.standard_normal, effort=0.1)


def coin(rng):
    return rng.integers(2, size=(2, 2))


def in_place(x, rng):
    x[rng.integers(2)] = rng.integers(2, size=2)
    return x


def wrong_correlation(x, rng):
    return np.array([[1, 0], [0.1, 0.99**0.5]]) @ rng.standard_normal(2)


@pytest.mark.parametrize(
    ("step", "draw", "failing"),
    [
        (lambda x, rng: 0.5 * x + 0.75**0.5 * rng.normal(), lambda rng: rng.normal(), set()),
        (lambda x, rng: rng.standard_cauchy(2), lambda rng: rng.standard_cauchy(2), set()),
        (lambda x, rng: rng.dirichlet([1, 2, 3]), lambda rng: rng.dirichlet([1, 2, 3]), set()),
        (in_place, coin, set()),
        (lambda x, rng: x, faulty.standard_normal, {"movement"}),
        (lambda x, rng: x * np.nan, faulty.standard_normal, {"invariance", "moments"}),
        (wrong_correlation, faulty.standard_normal, {"moments"}),
    ],
)
def test_kernels_of_every_shape(step, draw, failing):
    report = testing.check_kernel(step, draw, effort=0.1)
    assert {outcome.name for outcome in report.failures} == failing, report


@pytest.mark.parametrize(
    ("step", "draw", "words"),
    [
        (None, faulty.standard_normal, "step must be a function"),
        (lambda x, rng: None, faulty.standard_normal, "must return the next array"),
        (lambda x, rng: (x, True), faulty.standard_normal, "must return the next array"),
        (lambda x, rng: x[:1], faulty.standard_normal, r"of shape \(2,\)"),
        (lambda x, rng: x, lambda rng: "x", "finite real numbers"),
    ],
)
def test_a_malformed_kernel_is_refused(step, draw, words):
    with pytest.raises(pk.InputError, match=words):
        testing.check_kernel(step, draw)


@hypothesis.settings(max_examples=15)
@hypothesis.given(strategies.targets())
def test_a_target_agrees_with_itself(target):
    rng, count = np.random.default_rng(0), 4000
    x = np.array([target.draw(rng) for _ in range(count)])
    offsets, unit = x - target.mean, np.diag(target.covariance) ** 0.5
    products = offsets[:, :, None] * offsets[:, None]
    for values, expected in ((offsets, 0), (products, target.covariance)):
        assert np.all(np.abs(values.mean(0) - expected) < 5 * values.std(0) / count**0.5)
    steps = 1e-7 * np.diag(unit)
    slopes = [target.log_density(x[0] + h) - target.log_density(x[0] - h) for h in steps]
    np.testing.assert_allclose(unit * target.gradient(x[0]), np.array(slopes) / 2e-7, 1e-3, 1e-5)


@pytest.mark.deep
def test_fuzzing_finds_the_smallest_target_on_which_a_kernel_fails():
    @functools.cache
    def fails(target):
        root = 2 * np.linalg.cholesky(target.covariance / target.size)

        def step(x, rng):
            new = x + root @ rng.standard_normal(x.size)
            change = np.nan_to_num(target.log_density(new) - target.log_density(x), neginf=0)
            return new if change > -rng.exponential() else x  # it takes what lies outside

        return not testing.check_kernel(step, target.draw, effort=0.1)

    found = hypothesis.find(strategies.targets(["bounded"], largest=2), fails)
    assert found == strategies.Target(size=1, law="bounded")
