"""What `sample` promises, whatever the components."""

import os
import signal
import threading

import attrs
import numpy as np
import pandas as pd
import pytest

import priorkit as pk
from truths import assert_mean, assert_same_run, sample_quietly

RNG = np.random.default_rng(0)
H = RNG.normal(size=(60, 5))
TRUTH = np.array([3, 0, 0, -2, 0])
Y = H @ TRUTH + RNG.normal(size=60)
SHORT = {"chains": 2, "warmup": 300, "draws": 500, "seed": 0}


@attrs.frozen
class PlainLaplace:
    scale: float = pk.parameter(support="positive", units="x")

    def log_density(self, x):
        return -np.abs(x).sum() / self.scale - x.size * np.log(2 * self.scale)


@attrs.frozen
class Poisson:
    def log_density(self, y, fit):
        return float(np.sum(y * fit - np.exp(np.minimum(fit, 300))))


@attrs.define
class Troubled:
    """A normal prior that calls `trouble` after a while."""

    _trouble: object
    _calls: int = 0

    def log_density(self, x):
        self._calls += 1
        return (self._calls == 20_000 and self._trouble()) or -float(x @ x) / 2


@attrs.frozen
class Idle:
    needs = ()

    def moves(self, chain):
        return [lambda: None]


def test_the_seed_decides_the_draws_whatever_the_cores():
    one, two = (pk.sample(Y, H, prior="l1-ball", cores=cores, seed=5) for cores in (1, 2))
    assert_same_run(one, two)
    unseeded = sample_quietly(Y, H, prior="l1-ball", draws=10)
    again = sample_quietly(Y, H, prior="l1-ball", draws=10, seed=unseeded.settings["seed"])
    assert_same_run(unseeded, again)
    assert not np.array_equal(one.draws["x"][0], one.draws["x"][1])


def test_a_plain_python_prior_agrees_with_its_native_equal():
    plain = pk.sample(Y, H, prior=PlainLaplace(), draws=4000, chains=2, seed=0)
    native = pk.sample(Y, H, prior="laplace", draws=4000, chains=2, seed=0)
    assert plain.settings["proposal"][0]["name"] == "random-walk"
    for name in ("x", "prior.scale"):
        assert_mean(plain.draws[name] - native.draws[name], 0)


def test_a_plain_python_likelihood():
    counts = np.array([3, 5, 4, 8])
    result = pk.sample(counts, np.ones((4, 1)), prior="flat", likelihood=Poisson(), seed=0)
    assert_mean(np.exp(result.draws["x"]), counts.mean())  # the rate is Gamma(20, 4)


@pytest.mark.parametrize(
    ("prior", "proposal"),
    [("l1-ball", "auto"), ("horseshoe", "auto"), ("laplace", "gibbs"), ("gaussian", "nuts")],
)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_defaults_follow_the_units_of_y(prior, proposal, unit):
    plain, scaled = (
        pk.sample(factor * Y, H, prior=prior, proposal=proposal, intercept=True, **SHORT | seed)
        for factor, seed in ((1, {}), (unit, {"seed": 1}))
    )
    assert_mean(plain.draws["x"] - scaled.draws["x"] / unit, 0)


@pytest.mark.parametrize("prior", ["l1-ball", "horseshoe", "laplace", "gaussian"])
def test_defaults_cope_with_badly_scaled_and_collinear_columns(prior):
    units = np.array([1e-6, 1, 1e3, 1e6, 1e-3, 1e6])
    table = pd.DataFrame((np.column_stack([H, H[:, 3]]) + 100) * units, columns=list("abcdef"))
    result = pk.sample(Y + 7, table, prior=prior, intercept=True, seed=0)
    assert result.settings["standardize"]
    effects = result.summary()["mean"][list("abcdef")] * units
    # Least squares has a standard error of 0.13 for each effect.
    assert effects["a"] == pytest.approx(3, abs=0.6)
    assert effects["d"] + effects["f"] == pytest.approx(-2, abs=0.6)
    fit = table @ result.estimates["mmse"] + result.draws["intercept"].mean()
    assert np.std(fit - Y - 7) < 1.3


@pytest.mark.parametrize("prior", ["l1-ball", "laplace"])
def test_noiseless_data_are_recovered(prior):
    result = sample_quietly(H @ TRUTH, H, prior=prior, **SHORT)
    np.testing.assert_allclose(result.estimates["mmse"], TRUTH, atol=1e-6)


def test_a_column_that_the_data_cannot_inform_is_named():
    table = pd.DataFrame({"dose": H[:, 0], "site": 0.1})
    result = sample_quietly(Y, table, prior="l1-ball", intercept=True, **SHORT)
    assert result.verdict.notes == ("Only the prior informs site, whose column is constant.",)


def test_a_table_of_one_column_is_a_series_and_a_series_is_one_regressor():
    y = pd.DataFrame({"y": Y}, index=range(1900, 1960))
    assert sample_quietly(y, prior="l1-ball", **SHORT).labels == tuple(y.index)
    assert pk.sample(Y, H[:, 0], prior="flat", **SHORT).shape == (1,)


def test_ctrl_c_returns_the_draws_so_far():
    prior = Troubled(lambda: os.kill(os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    assert threading.current_thread() is threading.main_thread()
    try:
        with pytest.warns(pk.ConvergenceWarning, match="stopped after"):
            result = pk.sample(Y, H, prior=prior, chains=2, warmup=10, draws=10**6, seed=0)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert 0 < result.draws["x"].shape[1] < 10**6
    np.testing.assert_allclose(result.estimates["mmse"], result.draws["x"].mean(axis=(0, 1)))


@pytest.mark.parametrize(
    ("trouble", "message"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: np.nan, "NaN")]
)
def test_a_failing_component_is_named_and_the_draws_are_kept(trouble, message):
    with pytest.raises(pk.SamplingError, match=f"prior 'Troubled'.*{message}") as caught:
        pk.sample(Y, H, prior=Troubled(trouble), chains=1, warmup=10, draws=10**5, seed=0)
    kept = caught.value.result.draws["x"]
    assert kept.shape[1] > 1000
    assert np.all(kept != 0)


def test_chains_that_stand_still_are_reported():
    with pytest.warns(pk.ConvergenceWarning, match="stand still.*try"):
        result = pk.sample(Y, H, prior={"name": "laplace", "scale": 1}, proposal=Idle(), **SHORT)
    assert not result.verdict.converged


def test_chains_that_disagree_are_reported():
    timid = {"name": "random-walk", "step_size": 1e-3}
    with pytest.warns(pk.ConvergenceWarning, match="disagree.*R-hat.*raise warmup"):
        pk.sample(Y, H, prior="laplace", proposal=timid, **SHORT)


def test_divergences_are_counted_and_reported():
    with pytest.warns(pk.ConvergenceWarning, match="diverged.*target_acceptance"):
        result = pk.sample(
            Y, H, prior="laplace", proposal={"name": "nuts", "step_size": 50}, **SHORT
        )
    assert result.stats["diverging"].sum() > 0


@pytest.mark.parametrize(
    ("prior", "likelihood", "message"),
    [
        ({}, {"name": "gaussian", "noise_sd": "jeffreys"}, "noise_sd the posterior is improper"),
        ({}, {"name": "student-t", "df": "jeffreys"}, "df the posterior may be improper"),
        ({"scale": "jeffreys"}, "gaussian", "scale the posterior is improper"),
    ],
)
def test_an_improper_posterior_is_explained(prior, likelihood, message):
    prior = {"name": "laplace", **prior}
    with pytest.warns(pk.ConvergenceWarning) as caught:
        pk.sample(Y[:3], H[:3], prior=prior, likelihood=likelihood, warmup=0, draws=5, seed=0)
    assert message in str(caught[0].message)


def test_the_progress_bar_shows_only_when_wanted(capsys):
    pk.sample(Y, H, prior="laplace", **SHORT)
    assert capsys.readouterr().err == ""
    pk.sample(Y, H, prior="laplace", progress=True, **SHORT)
    assert "100%" in capsys.readouterr().err


def test_a_disowned_conjugate_form_is_not_used():
    @attrs.frozen
    class Misleading:
        sd: float = pk.parameter(support="positive", units="x")
        lacks = ("gamma_form",)

        def log_density(self, x):
            return -x.size * np.log(self.sd) - x @ x / (2 * self.sd**2)

        def gamma_form(self, x, name):
            raise AssertionError

    prior = Misleading({"name": "gamma", "shape": 4, "rate": 2})
    result = sample_quietly(None, shape=1, prior=prior, chains=2, draws=3000, seed=0)
    assert_mean(result.draws["prior.sd"], 2)
