"""Binary data and counts: the densities, Pólya-Gamma variates, and what users may hand over."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import priorkit as pk
from priorkit._model.assembly import build_model
from priorkit_standard import Bernoulli, Binomial, NegativeBinomial, Poisson
from truths import sample_quietly

RNG = np.random.default_rng(0)
H = RNG.normal(size=(120, 3))
YES = RNG.random(120) < special.expit(1.5 * H[:, 0] - 0.5)
COUNTS = RNG.poisson(np.exp(1 + 0.5 * H[:, 0]))
SHORT = {"warmup": 200, "draws": 100, "chains": 2, "seed": 0}
LOGIT = {"operator": H, "prior": "gaussian", "likelihood": "bernoulli", "intercept": True, **SHORT}


@pytest.mark.parametrize("size", [5, 2003])
def test_the_densities_are_those_of_scipy(size):
    rng = np.random.default_rng(size)
    fit = rng.uniform(-30, 12, size)
    mean, trials = np.exp(fit), rng.integers(0, 3000, size)
    counts, successes = rng.poisson(mean), rng.binomial(trials, 0.3)
    ones = 1.0 * (successes % 2)
    log_ways = stats.binom.logpmf(successes, trials, 0.5) + trials * np.log(2)
    binomial = log_ways + successes * fit - trials * np.logaddexp(0, fit)
    cases = [
        (Bernoulli(), ones, fit, special.log_expit((2 * ones - 1) * fit)),
        (Binomial(trials), successes, fit, binomial),
        (Poisson(), counts, fit, stats.poisson.logpmf(counts, mean)),
        (Poisson("identity"), counts, mean, stats.poisson.logpmf(counts, mean)),
        (
            NegativeBinomial(0.4),
            counts,
            fit,
            stats.nbinom.logpmf(counts, 2.5, 1 / (1 + 0.4 * mean)),
        ),
        (NegativeBinomial(1e-15), counts, fit, stats.poisson.logpmf(counts, mean)),
    ]
    for likelihood, y, point, expected in cases:
        assert likelihood.log_density(y, point) == pytest.approx(expected.sum(), rel=1e-9)


@pytest.mark.parametrize("b", [0.05, 1, 2.5, 30, 400, 1e6])
@pytest.mark.parametrize("c", [0, 0.005, -1.5, 9, 60])
def test_polya_gamma_variates_have_their_laplace_transform(b, c):
    count = 40_000
    weighted = Bernoulli(weights=np.full(count, float(b)))
    rng = np.random.default_rng(0)
    drawn = weighted.draw_working_data(np.zeros(count), np.full(count, float(c)), rng)[0]

    def log_cosh(t):
        return np.logaddexp(t, -t)

    for rate in np.array([0.1, 0.5, 1.5]) / drawn.std():
        log_transform = b * (log_cosh(c / 2) - log_cosh(np.sqrt(c * c / 4 + rate / 2)))
        ratios = np.exp(-rate * drawn - log_transform)
        assert abs(ratios.mean() - 1) < 4 * ratios.std() / count**0.5


@pytest.mark.parametrize(
    ("y", "outcomes"),
    [
        (YES, None),
        (pd.Series(YES, dtype="boolean"), None),
        (np.where(YES, "yes", "no"), ["no", "yes"]),
        (list(np.where(YES, 2, 1)), [1, 2]),
        (np.where(YES, 1.0, -1.0), [-1, 1]),
        (
            pd.Series(pd.Categorical(np.where(YES, "case", "ctrl"), ["ctrl", "case"])),
            ["ctrl", "case"],
        ),
    ],
    ids=range(6),
)
@pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")
def test_booleans_and_two_labels_are_coded(y, outcomes, tmp_path):
    expected = sample_quietly(1.0 * YES, **LOGIT)
    result = sample_quietly(y, **LOGIT, checkpoint=tmp_path / "run")
    assert np.array_equal(result.draws["x"], expected.draws["x"])
    assert result.settings.get("outcomes") == outcomes
    assert np.array_equal(pk.resume(tmp_path / "run").y, YES)


def with_entry(values, index, entry):
    values = list(values)
    values[index] = entry
    return values


DATED = pd.Series(with_entry(COUNTS, 3, -1), pd.date_range("2020-01-01", periods=120))
PHOTONS = {"likelihood": {"name": "poisson", "link": "identity"}, "operator": H**2}


@pytest.mark.parametrize(
    ("y", "model", "words"),
    [
        (with_entry(1 * YES, 7, 2), {}, "0 and 1, or two labels, but has 2 at index 7"),
        (with_entry(np.where(YES, "y", "n"), 9, "Y"), {}, "has 'Y' at index 9"),
        (["y"] * 120, {}, "only 'y'"),
        (with_entry(COUNTS, 4, 2.5), {"likelihood": "poisson"}, "has 2.5 at index 4"),
        (DATED, {"likelihood": "negative-binomial"}, "has -1 at index '2020-01-04'"),
        (
            with_entry(with_entry(COUNTS, 5, 0.5), 1, np.nan),
            {"likelihood": "poisson", "missing": "unobserved"},
            "has 0.5 at index 5",
        ),
        (COUNTS, {"likelihood": {"name": "binomial", "trials": 2}}, "exceed trials, but has"),
        (COUNTS, {"likelihood": {"name": "binomial", "trials": [90] * 7}}, r"shape \(7,\)"),
        (COUNTS, {"likelihood": {"name": "binomial", "trials": 90.5}}, "trials must hold whole"),
        (H[:, 0] > 0.3, {"prior": "flat"}, "separated"),
        (YES | (H[:, 1] > 1), {"prior": "flat", "operator": 1 * (H > 1)}, "separated"),
        (H[:, 0] > 0, {"prior": "flat", "positive": True}, "separated"),
        (
            COUNTS * (H[:, 1] < 1),
            {"prior": "flat", "operator": 1 * (H > 1), "likelihood": "poisson"},
            "separated",
        ),
        (0 * COUNTS, {"likelihood": "poisson"}, "one end of its range"),
        (COUNTS, {**PHOTONS, "intercept": False}, "positive=True"),
        (COUNTS, {**PHOTONS, "positive": True}, "background"),
    ],
    ids=range(16),
)
def test_impossible_data_and_improper_posteriors_are_refused(y, model, words):
    with pytest.raises(pk.InputError, match=words):
        pk.sample(y, **LOGIT | model)


def test_separation_the_other_way_leaves_a_positive_flat_prior_proper():
    build_model(H[:, 0] < 0, H[:, :1], prior="flat", positive=True, likelihood="bernoulli")


@pytest.mark.parametrize("prior", ["l1-ball", "horseshoe", "gaussian"])
def test_separation_under_a_proper_prior_converges(prior):
    y = H[:, 0] > 0.3
    result = pk.sample(y, H, prior=prior, likelihood="bernoulli", intercept=True, seed=0)
    clear = np.abs(H[:, 0] - 0.3) > 0.2
    assert np.abs(result.fit[0] - y)[clear].max() < 0.05


def test_the_fit_is_on_the_scale_of_y_in_the_gaps_too():
    trials, exposure = pd.Series(RNG.integers(20, 90, 120)), RNG.uniform(0, 1, 120)
    y = pd.Series(1.0 * RNG.binomial(trials, special.expit(H[:, 0] + exposure)))
    y[::7] = np.nan
    likelihood = {"name": "binomial", "trials": trials}
    model = {"likelihood": likelihood, "offset": exposure, "missing": "unobserved"}
    estimators = {"name": "frechet-mean", "of": "fit"}
    result = sample_quietly(y, **LOGIT | model, estimators=estimators)
    fits = result.draws["x"] @ H.T + result.draws["intercept"][..., None] + exposure
    expected = trials * special.expit(fits).mean(axis=(0, 1))
    assert result.fit[0] == pytest.approx(expected)
    assert result.estimates["frechet-mean"] == pytest.approx(expected, rel=0.05)
    assert result.plot().axes


@attrs.frozen
class Probit:
    def log_density(self, y, fit):
        return float(special.log_ndtr((2 * y - 1) * fit).sum())

    def gradient(self, y, fit):
        mills = [np.exp(stats.norm.logpdf(t) - special.log_ndtr(t)) for t in (fit, -fit)]
        return y * mills[0] - (1 - y) * mills[1]

    def inverse_link(self, fit):
        return special.ndtr(fit)

    def apply_link(self, mean):
        return special.ndtri(mean)


@attrs.frozen
class OwnPoisson:
    def log_density(self, y, fit):
        return float(np.sum(y * fit - np.exp(np.minimum(fit, 700))))

    def gradient(self, y, fit):
        return y - np.exp(np.minimum(fit, 700))

    def inverse_link(self, fit):
        return np.exp(fit)

    def apply_link(self, mean):
        with np.errstate(divide="ignore"):
            return np.log(mean)


def test_a_third_party_link_sets_scales_starts_and_the_fit():
    probit = sample_quietly(1.0 * YES, **LOGIT | {"likelihood": Probit()})
    assert 0.3 < probit.settings["prior"]["sd"]["scale"] < 3
    assert 0 < probit.fit.min() < probit.fit.max() < 1
    large = RNG.poisson(1000 * np.exp(H[:, 0]))
    for prior in ("gaussian", "l1-ball"):
        result = sample_quietly(large, **LOGIT | {"likelihood": OwnPoisson(), "prior": prior})
        assert result.verdict.largest_rhat < 1.1
        assert np.all(np.abs(result.fit[0] - large) < 5 * large**0.5)
    with pytest.raises(pk.InputError, match="takes_weights"):
        pk.sample(large, **LOGIT | {"likelihood": OwnPoisson()}, weights=np.ones(120))


SPREAD = RNG.poisson(np.exp(2 + 0.5 * H[:, 0]) * RNG.gamma(2, 0.5, 120))
WAVE = RNG.random(400) < special.expit(3 * np.sin(np.arange(400) / 5))


@pytest.mark.parametrize(
    ("y", "model", "words"),
    [
        (SPREAD, {"likelihood": "poisson"}, 'overdispersed.*"negative-binomial"'),
        (SPREAD, {"likelihood": {"name": "binomial", "trials": 200}}, "overdispersed"),
        (COUNTS, {"likelihood": "poisson", "intercept": False}, "intercept=True"),
        (WAVE, {"operator": "polynomial"}, "correlated"),
        (SPREAD, {"likelihood": "negative-binomial"}, None),
        (COUNTS, {"likelihood": "poisson"}, None),
        (YES, {}, None),
    ],
    ids=range(7),
)
@pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")
def test_doubts(y, model, words):
    doubts = sample_quietly(y, **LOGIT | model).verdict.doubts
    assert len(doubts) == bool(words)
    assert all(pd.Series(doubts, dtype=str).str.contains(words or ""))
