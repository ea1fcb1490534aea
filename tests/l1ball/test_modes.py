"""Modes that no single column leads to: the search for them, and the jumps between them."""

import numpy as np
import pytest
from scipy import sparse, stats

import priorkit as pk
from hidden_modes import design, true_inclusion
from priorkit._registry.components import build
from priorkit.testing._cases import case_of
from priorkit.testing._check import Budget
from priorkit.testing._invariance import kernel_of
from priorkit_l1ball import L1Ball
from priorkit_l1ball._sparse import _gibbs
from priorkit_l1ball._sparse._modes import _jumps
from priorkit_l1ball._sparse._modes._find import Mode, Modes
from truths import assert_matches_weighted, assert_mean, project_by_sorting, sample_quietly


def equal_sums(rows=200, size=60):
    """Columns 0 and 1 have the same sum as 2 and 3."""
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(rows, size))
    middle, apart = (matrix[:, 0] + matrix[:, 1]) / 2, matrix[:, 2] / np.sqrt(2)
    matrix[:, 2], matrix[:, 3] = middle + apart, middle - apart
    return 4 * middle + rng.normal(size=rows), matrix


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.deep) for seed in range(6, 72))]
)
@pytest.mark.spread(0.5)
def test_default_runs_match_enumeration(seed):
    _, keywords, columns = design(seed)
    inclusion = pk.sample(**keywords, seed=seed).estimates["inclusion"]
    truth = true_inclusion(keywords, columns, np.flatnonzero(inclusion > 0.3))
    # The truth leaves out the other columns, which shift the shares a little.
    assert inclusion[columns] == pytest.approx(truth, abs=0.2)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_pair_of_opposite_effects_is_found(form):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(500, 300))
    matrix[:, 90] = 0.99 * matrix[:, 10] + 0.141 * matrix[:, 90]
    y = 5 * (matrix[:, 10] - matrix[:, 90]) + rng.normal(size=500)
    options = {"prior": "l1-ball", "intercept": True, "warmup": 20, "draws": 50, "seed": 0}
    assert sample_quietly(y, form(matrix), **options).draws["x"][:, :, [10, 90]].all()


@pytest.mark.parametrize("proposal", ["gibbs", "nuts"])
def test_explanations_that_mirror_each_other_get_equal_shares(proposal):
    a, b, c, noise = np.linalg.qr(np.random.default_rng(0).normal(size=(200, 4)))[0].T * 14
    matrix = np.column_stack([a + b, a - b, a + c, a - c])
    result = pk.sample(4 * a + noise, matrix, prior="l1-ball", proposal=proposal, seed=0)
    present = result.draws["x"] != 0
    assert_mean(1.0 * present[..., 0] - present[..., 2], 0)


def test_without_jumps_the_chains_disagree(monkeypatch):
    monkeypatch.setattr(_gibbs, "mode_jumps", lambda *_: [])
    monkeypatch.setattr(_gibbs, "_LARGEST_JOINT", 1)
    for seed in range(8):
        result = sample_quietly(*equal_sums(), prior="l1-ball", chains=2, draws=100, seed=seed)
        assert result.verdict.largest_rhat > 1.5


def test_a_chain_that_is_put_in_a_negligible_mode_leaves_it():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(100, 400))
    matrix[:, 1] = matrix[:, 0] + 0.01 * matrix[:, 1]
    y = 300 * (matrix[:, 1] - matrix[:, 0]) + rng.normal(size=100)
    result = sample_quietly(y, matrix, prior="l1-ball", init=0, warmup=300, draws=20, seed=0)
    assert result.draws["x"][:, :, :2].all()


@pytest.fixture
def jumps(monkeypatch):
    """Collect the moves that are built."""
    built, make = [], _jumps.ModeJumps
    monkeypatch.setattr(_jumps, "ModeJumps", lambda *given: built.append(make(*given)) or built[-1])
    return built


@pytest.mark.parametrize("df", [None, 3])
@pytest.mark.parametrize("key", ["zero_fraction", "threshold", "radius"])
def test_jumps_between_any_supports_keep_the_posterior(monkeypatch, jumps, key, df):
    """Made-up modes, far apart in every parameter, and so many jumps that they rule the chain."""
    made_up = [({0}, 0.6, 0.7), ({1, 2}, 0.9, 1.2), ({0, 1, 2}, 0.7, 0.5), (set(), 1.1, 1.0)]
    modes = [
        Mode(frozenset(s), np.ones(len(s)), k, *sizes, True)
        for k, (s, *sizes) in enumerate(made_up)
    ]
    monkeypatch.setattr(L1Ball, "_modes", lambda *_: Modes(modes, np.array([1, 0.5, 1, 0.8])))
    monkeypatch.setattr(_jumps, "_rates", lambda _, pairs: np.tile([1.0, 3], len(pairs)))
    matrix = np.array([[1.0, 0.9, 0.1], [0.5, 0.6, -1.0], [-0.7, -0.5, 0.3], [0.2, 0.0, 0.4]])
    y, rng, count = np.array([1.5, 0.4, -1.2, 0.3]), np.random.default_rng(1), 300_000
    scale, sd = rng.gamma(4, 1 / 4, (count, 1)), rng.gamma(8, 1 / 8, (count, 1))
    latent, sparsity = scale * rng.laplace(size=(count, 3)), rng.exponential(1, (count, 1))
    hyperprior = {"name": "exponential", "mean": 1}
    x = np.sign(latent) * np.maximum(np.abs(latent) - sparsity, 0)
    if key == "radius":
        x = project_by_sorting(latent, sparsity[:, 0])
    elif key == "zero_fraction":
        hyperprior, sparsity = {"name": "beta", "a": 3, "b": 2}, rng.beta(3, 2, (count, 1))
        x = latent * (rng.random((count, 3)) > sparsity)
    noise = {"name": "student-t", "df": df} if df else {"name": "gaussian"}
    draws = pk.sample(
        y,
        matrix,
        prior={
            "name": "l1-ball",
            key: hyperprior,
            "scale": {"name": "gamma", "shape": 4, "rate": 4},
        },
        likelihood={**noise, "noise_sd": {"name": "gamma", "shape": 8, "rate": 8}},
        draws=5000,
        seed=0,
    ).draws
    assert min(move.accepted for move in jumps) > 3000
    scalars = [
        draws[name][..., None] for name in ("prior.scale", f"prior.{key}", "likelihood.noise_sd")
    ]
    law = stats.t(df, scale=sd) if df else stats.norm(scale=sd)
    assert_matches_weighted(
        np.concatenate([draws["x"], draws["x"] != 0, *scalars], -1),
        np.concatenate([x, x != 0, scale, sparsity, sd], -1),
        law.logpdf(y - x @ matrix.T).sum(axis=1),
    )


@pytest.mark.deep
def test_the_check_cases_reach_the_jumps(jumps):
    for table in (each for each in L1Ball.check_cases() if np.ndim(each.get("operator")) == 2):
        prior = {"name": "l1-ball", **table.get("prior", {})}
        case = case_of("rivals", {**table, "prior": prior}, Budget(seed=0))
        kernel = kernel_of(case, [build("proposal", table["proposal"])], "jumps")
        jumps.clear()
        kernel.advance_each(case.starts.pilot, 3)
        assert sum(move.accepted for move in jumps) >= 5


def awkward_problems():
    rng = np.random.default_rng(0)
    matrix, wide = rng.normal(size=(30, 6)), rng.normal(size=(20, 40))
    y = matrix[:, 0] - matrix[:, 1] + rng.normal(size=30)
    return {
        "no noise": (matrix[:, :2] @ [1, 2], matrix),
        "no noise, wide": (wide[:, :8].sum(axis=1), wide),
        "twins and a zero column": (y, matrix[:, [0, 0, 1, 1, 2]] * [1, 1, 1, -1, 0]),
        "all columns equal": (y, matrix[:, [0] * 20]),
        "three rows": (y[:3], matrix[:3]),
        "mostly ties": (1.0 * (y > 1.5), matrix),
        "y that no column sees": (np.eye(30)[0], matrix * (np.arange(30) > 0)[:, None]),
        "large units": (1e25 * y, 1e-25 * matrix),
        "unequal units": (y, matrix * np.geomspace(1e-30, 1e30, 6)),
        "missing data": (np.where(y > 2, np.nan, y), matrix),
    }


@pytest.mark.filterwarnings("ignore::priorkit.PriorkitWarning")
@pytest.mark.parametrize("likelihood", ["gaussian", "student-t"])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("name", awkward_problems())
def test_the_search_copes_with_awkward_problems(name, intercept, likelihood):
    options = {"likelihood": likelihood, "intercept": intercept, "standardize": False, "seed": 0}
    options["missing"] = "unobserved"
    y, matrix = awkward_problems()[name]
    result = sample_quietly(y, matrix, prior="l1-ball", chains=2, warmup=20, draws=20, **options)
    assert np.isfinite(result.stats["lp"]).all()
