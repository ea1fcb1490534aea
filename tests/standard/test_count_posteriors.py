"""Posteriors of binary data and counts, against other solvers and importance sampling."""

import itertools
import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

import priorkit as pk
from priorkit import testing
from priorkit._registry.registry import registry
from priorkit._results.diagnostics import ess_and_rhat
from priorkit.contracts import has
from priorkit.testing import _invariance
from priorkit.testing._casebook import Casebook
from priorkit.testing._check import Budget, Check
from priorkit.testing._meetings import _chosen_meeting
from priorkit.testing._subject import registered
from truths import sample_quietly

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")
LIKELIHOODS = ("bernoulli", "binomial", "poisson", "negative-binomial")


def real_data(name):
    if name == "bernoulli":  # Fair (1978): 6,366 answers
        data = sm.datasets.fair.load_pandas()
        y, weights = 1.0 * (data.endog > 0), 1 + data.exog["children"].to_numpy() // 2
        peer = sm.GLM(y, sm.add_constant(data.exog), sm.families.Binomial(), freq_weights=weights)
        return y, data.exog, {"likelihood": name, "weights": weights}, peer
    if name == "binomial":  # Gill (2000): test results in 303 districts
        data = sm.datasets.star98.load_pandas()
        likelihood = {"name": name, "trials": data.endog.sum(axis=1)}
        peer = sm.GLM(data.endog, sm.add_constant(data.exog), sm.families.Binomial())
        return data.endog.iloc[:, 0], data.exog, {"likelihood": likelihood}, peer
    data = sm.datasets.randhie.load_pandas()  # the RAND experiment: visits of 20,190 people
    y, table, offset = data.endog, data.exog.iloc[:, 1:], 0.05 * data.exog.iloc[:, 0]
    family = sm.Poisson if name == "poisson" else sm.NegativeBinomial
    peer = family(y, sm.add_constant(table), offset=offset)
    return y, table, {"likelihood": name, "offset": offset}, peer


@pytest.mark.parametrize("name", LIKELIHOODS)
@pytest.mark.spread(0.5)
def test_flat_posteriors_agree_with_statsmodels(name):
    y, table, model, peer = real_data(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fitted = peer.fit() if isinstance(peer, sm.GLM) else peer.fit(maxiter=200, disp=False)
    lengths = {"chains": 1, "warmup": 100, "draws": 400}
    result = sample_quietly(y, table, prior="flat", intercept=True, **model, **lengths, seed=0)
    names = ["intercept", *table, "likelihood.dispersion"][: len(fitted.params)]
    found = result.summary().loc[names]
    errors, gaps = fitted.bse.to_numpy(), found["mean"] - fitted.params.to_numpy()
    assert found["ess"].min() > 100
    # The mean is off the mode by the skewness, which is below a tenth here.
    assert np.all(np.abs(gaps / errors) < 0.1 + 4 / found["ess"] ** 0.5)
    assert np.all(np.abs(np.log(found["sd"] / errors)) < 4 / (2 * 100) ** 0.5)


def enumerated(log_likelihood, columns, scale, zero_fraction):
    """Return the inclusion probabilities under a flat intercept, and their standard errors."""
    rng, count = np.random.default_rng(0), 20_000
    supports = np.array(list(itertools.product([False, True], repeat=columns.shape[1])))
    logs, errors = [], []
    for support in supports:
        design = np.column_stack([np.ones(len(columns)), columns[:, support]])

        def log_joint(points, design=design):
            prior = stats.laplace.logpdf(points[..., 1:], scale=scale).sum(axis=-1)
            return log_likelihood(points @ design.T).sum(axis=-1) + prior

        start = np.zeros(design.shape[1])
        centre = optimize.minimize(lambda p, f=log_joint: -f(p), start, method="Nelder-Mead").x
        curvatures = sum(s * log_likelihood(design @ centre + d) for s, d in _SECOND_DIFFERENCE)
        spread = np.linalg.inv(design.T * curvatures @ design + np.diag(start + 0.5 / scale**2))
        proposal = stats.multivariate_t(centre, 1.5 * spread, df=4, seed=rng)
        points = proposal.rvs(count).reshape(count, -1)
        weights = log_joint(points) - proposal.logpdf(points)
        logs.append(special.logsumexp(weights) + support.sum() * special.logit(1 - zero_fraction))
        errors.append(np.linalg.norm(special.softmax(weights)))
    return special.softmax(logs) @ supports, max(errors) / 2


_SECOND_DIFFERENCE = ((2e4, 0), (-1e4, 0.01), (-1e4, -0.01))


@pytest.mark.parametrize("name", ["bernoulli", "poisson"])
@pytest.mark.parametrize("in_parts", [False, True])
@pytest.mark.spread(0.5)
def test_selection_with_an_intercept_agrees_with_enumeration(name, in_parts):
    rng = np.random.default_rng(1)
    columns = rng.normal(size=(60, 3)) + rng.normal(size=(60, 1)) + 1
    offset, fit = rng.normal(0, 0.3, 60), 0.5 * columns[:, 0] - 2.5
    if name == "bernoulli":
        y = rng.random(60) < special.expit(fit + offset)
        law = lambda t: special.log_expit((2 * y - 1) * (t + offset))  # noqa: E731
    else:
        y = rng.poisson(np.exp(fit + offset))
        law = lambda t: y * t - np.exp(np.minimum(t + offset, 50))  # noqa: E731
    expected, error = enumerated(law, columns, 0.8, 0.6)
    prior = {"name": "l1-ball", "scale": 0.8, "zero_fraction": 0.6}
    model = {"operator": columns, "prior": prior}
    if in_parts:
        halves = {"a": columns[:, :2], "b": columns[:, 2:]}
        model = {"parts": {key: {"operator": half, "prior": prior} for key, half in halves.items()}}
    result = pk.sample(
        y, likelihood=name, offset=offset, intercept=True, draws=3000, seed=0, **model
    )
    included = np.concatenate([x != 0 for key, x in result.draws.items() if key[-1] == "x"], axis=2)
    errors = included.std(axis=(0, 1)) / ess_and_rhat(1.0 * included)[0] ** 0.5
    assert np.all(np.abs(included.mean(axis=(0, 1)) - expected) < 4 * np.hypot(errors, error))


@pytest.mark.parametrize("prior", ["l1-ball", "horseshoe"])
@pytest.mark.parametrize("kind", ["rare", "large", "many trials"])
@pytest.mark.spread(0.5)
def test_rare_events_and_large_counts_mix(prior, kind):
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(12_000 if kind == "rare" else 200, 4))
    fit = columns[:, :2] @ [1.5, -1]
    y, likelihood = {
        "rare": (rng.random(len(fit)) < special.expit(fit - 8.5), "bernoulli"),
        "large": (rng.poisson(1e5 * np.exp(fit)), "poisson"),
        "many trials": (
            rng.binomial(10**6, special.expit(fit - 8)),
            {"name": "binomial", "trials": 10**6},
        ),
    }[kind]
    lengths = {"chains": 2, "warmup": 150, "draws": 250}
    result = sample_quietly(
        y, columns, prior=prior, likelihood=likelihood, intercept=True, seed=0, **lengths
    )
    table = result.summary().iloc[:2]
    assert np.all(np.abs(table["mean"] - [1.5, -1]) < 4 * table["sd"])
    # Plain augmentation gives a few effective draws here.
    assert result.summary().loc[["x[0]", "intercept"], "ess"].min() > 50


def test_photon_counts_under_a_blur_find_their_sources():
    kernel, x = np.exp(-0.5 * np.arange(-6, 7) ** 2 / 4), np.zeros(150)
    x[[30, 90, 96]] = 40, 25, 60
    y = np.random.default_rng(0).poisson(np.convolve(x, kernel, "same") + 2)
    blur, photons = (
        {"name": "convolution", "kernel": kernel},
        {"name": "poisson", "link": "identity"},
    )
    result = pk.sample(
        y, blur, prior="l1-ball", likelihood=photons, positive=True, offset=2, seed=0
    )
    for near in (slice(27, 34), slice(87, 93), slice(93, 100)):
        fluxes = result.draws["x"][..., near].sum(axis=-1)
        assert abs(fluxes.mean() - x[near].sum()) < 4 * fluxes.std() < x[near].sum()


def pairs():
    """Yield the invariance check of each prior with each likelihood, under what `auto` takes."""
    book = Casebook(Budget(0.3))
    for prior, name in itertools.product(registered("prior"), LIKELIHOODS):
        likelihood = {"name": name, **({"trials": 3} if name == "binomial" else {})}
        for case in book.sound_cases(prior)[:1]:
            table = {key: value for key, value in case.table.items() if key != "proposal"}
            if not has(case.model.prior, "draw"):  # rejection needs data that say enough
                table["rows"] = 12
            try:
                case = book.case(f"{prior} under {name}", table | {"likelihood": likelihood})
            except pk.InputError:
                continue
            for meeting in _chosen_meeting(case) if case.model.y is not None else ():
                arguments = case, meeting.proposals
                yield Check(
                    meeting.name, case.label, lambda a=arguments: _invariance.invariance(*a)
                )


PAIRS = list(pairs())


@pytest.mark.parametrize(
    "check",
    [pytest.param(one, marks=[pytest.mark.deep] * bool(k % 3)) for k, one in enumerate(PAIRS)],
    ids=repr,
)
def test_every_pair_keeps_its_posterior(check):
    assert check.outcome().status == "passed", check.outcome()


def test_the_pairs_cover_the_priors_of_regression():
    for prior in ("l1-ball", "group-l1-ball", "horseshoe", "laplace", "student-t", "gaussian"):
        assert sum(f"prior:{prior} " in check.case for check in PAIRS) == len(LIKELIHOODS)
    assert {"link", "working-data"} <= {check.name for check in testing.checks_for("bernoulli")}
    assert set(LIKELIHOODS) <= registry().entries["likelihood"].keys()
