"""The group ball's Gibbs sampler against the definition of the prior, and on hard designs."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse, special, stats

import priorkit as pk
from priorkit.plugin import resolve_operator
from priorkit_l1ball import GroupBall
from priorkit_l1ball._latent import _group_gibbs, _groups
from priorkit_l1ball._latent._linked_groups import linked_groups
from truths import assert_matches_weighted, assert_mean, sample_quietly

GROUPS, WIDTHS = np.array([0, 1, 0, 2, 0, 2]), np.array([3, 1, 2])
LINKED = np.random.default_rng(0).normal(size=(30, 6)) / 4
LINKED[:, 3] = 0.7 * (LINKED[:, 0] + LINKED[:, 1]) + 0.1 * LINKED[:, 3]
GAMMA = {"name": "gamma", "shape": 4, "rate": 4}
LEVEL = {"name": "gamma", "shape": 20, "rate": 25}  # a looser one would ruin the reference


def huber(residual):
    return -special.huber(1.345, residual)


NOISE = {
    "fixed": ({"name": "gaussian", "noise_sd": 1.0}, stats.norm()),
    "gaussian": ({"name": "gaussian", "noise_variance": LEVEL}, stats.norm()),
    "student-t": ({"name": "student-t", "noise_sd": LEVEL, "df": 4}, stats.t(4)),
    "huber": ({"name": "huber", "noise_sd": LEVEL}, SimpleNamespace(logpdf=huber)),
}


def features(x, *scalars):
    present = x**2 @ np.eye(3)[GROUPS] > 0
    parts = [x, np.abs(x), present, present & np.roll(present, 1, -1), np.stack(scalars, -1)]
    return np.concatenate(parts, -1)


@pytest.mark.parametrize(
    ("base", "key", "noise", "operator", "frugal"),
    [
        ("laplace", "zero_fraction", "gaussian", LINKED, False),
        pytest.param(
            "laplace",
            "threshold",
            "gaussian",
            sparse.csr_array(LINKED),
            True,
            marks=pytest.mark.deep,
        ),
        pytest.param("laplace", "threshold", "fixed", LINKED, False, marks=pytest.mark.deep),
        pytest.param(
            "gaussian", "zero_fraction", "student-t", LINKED, False, marks=pytest.mark.deep
        ),
        ("gaussian", "threshold", "student-t", "identity", False),
        ("laplace", "zero_fraction", "huber", LINKED, False),
    ],
)
def test_the_posterior_is_that_of_the_projection(base, key, noise, operator, frugal, monkeypatch):
    if frugal:  # so that most exchanges are skipped, as on a large problem
        monkeypatch.setattr(_group_gibbs, "_LEAST_BUDGET", 200)
    matrix, count = np.eye(6) if isinstance(operator, str) else LINKED, 400_000
    rng = np.random.default_rng(1)
    y = matrix @ [0.5, 1, 0, 0.5, -0.5, 0] + rng.normal(size=len(matrix))
    scale, directions = rng.gamma(4, 1 / 4, (count, 1)), rng.normal(size=(count, 6))
    value = (
        rng.beta(2, 2, (count, 1)) if key == "zero_fraction" else rng.gamma(4, 1 / 4, (count, 1))
    )
    law = stats.gamma(WIDTHS) if base == "laplace" else stats.chi(WIDTHS)
    cuts = scale * law.ppf(value) if key == "zero_fraction" else value
    lengths = np.maximum(scale * law.rvs((count, 3), random_state=rng) - cuts, 0)
    x = directions * (lengths / np.sqrt(directions**2 @ np.eye(3)[GROUPS]))[:, GROUPS]

    hyperprior = {"name": "beta", "a": 2, "b": 2} if key == "zero_fraction" else GAMMA
    prior = GroupBall(groups=GROUPS, base=base, scale=GAMMA, **{key: hyperprior})
    likelihood, errors = NOISE[noise]
    result = pk.sample(
        y, operator, prior=prior, likelihood=likelihood, chains=2, warmup=100, draws=10_000, seed=0
    )
    assert result.settings["proposal"][0]["name"] == "gibbs"
    names, scalars = ["prior.scale", f"prior.{key}"], [scale[:, 0], value[:, 0]]
    level = np.ones(count) if noise == "fixed" else rng.gamma(20, 1 / 25, count)
    if noise != "fixed":
        names.append("likelihood.noise_variance" if noise == "gaussian" else "likelihood.noise_sd")
        scalars.append(level)
    sd = np.sqrt(level) if noise == "gaussian" else level
    assert_matches_weighted(
        features(*(result.draws[name] for name in ("x", *names))),
        features(x, *scalars),
        errors.logpdf((y - x @ matrix.T) / sd[:, None]).sum(axis=1) - len(y) * np.log(sd),
    )


@pytest.mark.parametrize("matrix", [LINKED[:12], np.diag([1, 2, 1, 0.5, 1, 1.5])])
def test_positive_groups_are_the_folded_projection(matrix):
    rng, count = np.random.default_rng(1), 200_000
    y = matrix @ [0.5, 1, 0, 0.5, 0.5, 0] + rng.normal(size=len(matrix))
    scale, directions = rng.gamma(4, 1 / 4, (count, 1)), np.abs(rng.normal(size=(count, 6)))
    lengths = np.maximum(scale * rng.gamma(WIDTHS, size=(count, 3)) - 1.5, 0)
    x = directions * (lengths / np.sqrt(directions**2 @ np.eye(3)[GROUPS]))[:, GROUPS]
    model = {"prior": GroupBall(groups=GROUPS, scale=GAMMA, threshold=1.5), "positive": True}
    run = {"chains": 2, "warmup": 100, "draws": 10_000, "seed": 0}
    draws = sample_quietly(y, matrix, likelihood=NOISE["fixed"][0], **model, **run).draws
    assert_matches_weighted(
        features(draws["x"], draws["prior.scale"]),
        features(x, scale[:, 0]),
        stats.norm.logpdf(y - x @ matrix.T).sum(axis=1),
    )


@pytest.mark.parametrize(
    ("base", "law"), [("laplace", stats.gamma(12)), ("gaussian", stats.chi(12))]
)
@pytest.mark.parametrize("zeros", [0.3, 0.95])
def test_without_data_wide_groups_follow_the_prior(base, law, zeros):
    prior = GroupBall(groups=12, base=base, scale=2, zero_fraction=zeros)
    x = pk.sample(None, shape=120, prior=prior, chains=2, warmup=50, draws=3000, seed=0).draws["x"]
    lengths, cut = np.linalg.norm(x.reshape(2, -1, 10, 12), axis=3), law.ppf(zeros)
    found = np.stack([lengths == 0, lengths], axis=2).mean(axis=3)
    assert_mean(found, [zeros, 2 * law.expect(lambda t: t - cut, lb=cut)])


def test_the_check_cases_reach_sets_of_two_and_three_groups():
    case = GroupBall.check_cases()[0]
    operator = resolve_operator(case["operator"], (5,))
    assert {len(each) for each in linked_groups(operator, np.array(case["prior"]["groups"]))} == {
        2,
        3,
    }


def hidden_signal(kind, seed, rows=200, groups=60):
    """Return y, H and the inclusion of groups 5, 20, 35 and 50, none of which helps alone."""
    rng = np.random.default_rng(seed)
    matrix, noise = rng.normal(size=(rows, 3 * groups)), rng.normal(size=rows)
    a, b, c, d = (matrix[:, 3 * group] for group in (5, 20, 35, 50))
    if kind == "pair":
        b[:] = 0.995 * a + 0.1 * b
        y, inclusion = 10 * (a - b), [1, 1, 0, 0]
    elif kind == "triple":
        c[:] = 0.7 * (a + b) + 0.1 * c
        y, inclusion = 10 * (c - 0.7 * (a + b)), [1, 1, 1, 0]
    elif kind == "triplets":
        b[:], c[:] = a + 0.05 * b, a + 0.05 * c
        y, inclusion = 20 * (b + c - 2 * a), [1, 1, 1, 0]
    else:  # a + b = c + d
        c[:], d[:] = (a + b) / 2 + c / 2**0.5, (a + b) / 2 - c / 2**0.5
        matrix[:, [106, 107, 151, 152]] = matrix[:, [16, 17, 61, 62]]
        y, inclusion = a + b, [0.5] * 4
    for group in range(groups):  # no two columns need be alike for two groups to be
        turn = stats.ortho_group.rvs(3, random_state=rng)
        matrix[:, 3 * group : 3 * group + 3] = matrix[:, 3 * group : 3 * group + 3] @ turn
    return y + 0.5 * noise, matrix, inclusion


@pytest.mark.parametrize("kind", ["pair", "triple", "triplets", "tie"])
def test_groups_that_help_only_together_are_found_from_an_empty_start(kind, monkeypatch):
    monkeypatch.setattr(_groups, "generous_fit", lambda *_: None)
    y, matrix, inclusion = hidden_signal(kind, 0)
    result = sample_quietly(y, matrix, prior=GroupBall(groups=3), chains=2, warmup=500, seed=0)
    assert result.estimates["inclusion"][[15, 60, 105, 150]] == pytest.approx(inclusion, abs=0.2)


@pytest.mark.deep
@pytest.mark.parametrize("seed", range(1, 4))
@pytest.mark.parametrize("kind", ["pair", "triple", "triplets", "tie"])
def test_they_are_found_among_more_groups_than_rows(kind, seed):
    y, matrix, inclusion = hidden_signal(kind, seed, rows=100, groups=150)
    thin = 2 if kind == "tie" else 1
    result = pk.sample(y, matrix, prior=GroupBall(groups=3), intercept=True, thin=thin, seed=seed)
    assert result.estimates["inclusion"][[15, 60, 105, 150]] == pytest.approx(inclusion, abs=0.2)


def test_a_crowded_signal_is_found():
    rng = np.random.default_rng(0)
    matrix, x = rng.normal(size=(100, 300)), np.zeros((100, 3))
    x[rng.choice(100, 12, replace=False)] = rng.choice([-1, 1], (12, 3))
    y = matrix @ x.ravel() + 0.1 * rng.normal(size=100)
    result = sample_quietly(y, matrix, prior=GroupBall(groups=3), warmup=100, draws=100, seed=0)
    assert np.array_equal(result.estimates["inclusion"] > 0.5, x.ravel() != 0)


def test_the_indicators_of_a_factor_enter_together_beside_an_intercept():
    rng = np.random.default_rng(0)
    levels, effects = rng.integers(4, size=(3, 400)), np.array([0, 2, -1, 3])
    matrix = np.hstack([*np.eye(4)[levels], np.ones((400, 1))])
    y = 1e6 + effects[levels[1]] + rng.normal(size=400)
    prior = GroupBall(groups=np.arange(13) // 4)
    result = pk.sample(y, matrix, prior=prior, intercept=True, warmup=200, draws=500, seed=0)
    assert np.flatnonzero(result.estimates["inclusion"][:12] > 0.5).tolist() == [4, 5, 6, 7]
    means = [y[levels[1] == level].mean() for level in range(4)]
    assert np.diff(result.estimates["mmse"][4:8]) == pytest.approx(np.diff(means), abs=0.1)


@pytest.mark.deep
def test_nuts_and_gibbs_run_in_turn():
    y = LINKED @ [0.5, 1, 0, 0.5, -0.5, 0] + np.random.default_rng(1).normal(size=30)
    model = {"prior": GroupBall(groups=GROUPS, scale=GAMMA), "intercept": True, "seed": 0}
    alone, both = (
        pk.sample(y, LINKED, proposal=proposal, draws=draws, **model).draws
        for proposal, draws in [("gibbs", 20_000), (["gibbs", "nuts"], 2000)]
    )
    batches = features(alone["x"], alone["prior.scale"]).reshape(40, 2000, -1).mean(axis=1)
    found = features(both["x"], both["prior.scale"])
    assert_mean(found, batches.mean(axis=0), batches.std(axis=0) / np.sqrt(40))


@pytest.mark.parametrize(
    ("prior", "likelihood", "reason"),
    [
        ({"groups": 2, "radius": 1}, "gaussian", "not a radius"),
        ({"groups": 2}, "poisson", "Gaussian noise"),
        ({"groups": 102}, "gaussian", "at most 100 entries"),
    ],
)
def test_what_gibbs_cannot_serve_is_refused(prior, likelihood, reason):
    matrix = np.random.default_rng(0).normal(size=(5, 102))
    with pytest.raises(pk.InputError, match=f"{reason}.*nuts"):
        pk.sample(
            np.arange(5.0),
            matrix,
            prior=GroupBall(**prior),
            likelihood=likelihood,
            proposal="gibbs",
        )
