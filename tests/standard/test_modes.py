"""Heavy-tailed priors on collinear columns: every mode is found, and gets its share."""

import attrs
import numpy as np
import pytest
from scipy import sparse, special, stats

import priorkit as pk
from benchmarks.horseshoe_modes import design, is_right, run
from priorkit_standard import BlockGibbs, Horseshoe, _heavy_tails
from truths import assert_matches_weighted, assert_mean, sample_quietly


@attrs.frozen
class Cauchy:
    """A stranger's scale mixture, in plain Python."""

    scale: float = pk.parameter(support="positive", units="x")

    def log_density(self, x):
        return -np.log(np.pi * self.scale * (1 + (x / self.scale) ** 2)).sum()

    def draw_precisions(self, x, rng):
        return 2 * rng.exponential(size=x.shape) / (self.scale**2 + x**2)


@attrs.frozen
class MostlyAddedMoves(BlockGibbs):
    """Repeats the added moves, so that the block draw cannot hide an error in them."""

    def moves(self, chain):
        draw, *added = super().moves(chain)
        return [draw, *added * 30]


def after_minus_before():
    rng = np.random.default_rng(1)
    matrix = 80 + 15 * rng.normal(size=(100, 20))
    matrix[:, 1] = matrix[:, 0] + 0.5 * rng.normal(size=100)
    return 2 * (matrix[:, 1] - matrix[:, 0]) + 0.5 * rng.normal(size=100), matrix


@pytest.mark.parametrize("prior", ["horseshoe", "student-t", Cauchy()], ids=str)
@pytest.mark.parametrize("proposal", ["block-gibbs", "gibbs"])
def test_jumps_find_a_pair_that_no_chain_starts_with(prior, proposal):
    keywords = {"intercept": True, "init": np.full(20, 1e-4), "chains": 2, "draws": 200}
    result = sample_quietly(
        *after_minus_before(), prior=prior, proposal=proposal, seed=1, **keywords
    )
    # The standard error of least squares is 0.1.
    assert np.abs(result.draws["x"][..., :2].mean(axis=1) - [-2, 2]).max() < 0.4


@pytest.mark.parametrize("seed", [*range(18), 35])
@pytest.mark.spread(0.5)
def test_a_family_of_designs_is_right(seed):
    case = design(seed, shape=(50, 60) if seed >= 12 else None)
    result = run(case, seed, proposal="gibbs" if seed == 35 else "auto")
    assert is_right(case, result), case.label


def test_a_large_regression_under_student_t_gets_the_jumps():
    result = run(design(30), 0, prior="student-t", chains=1, warmup=2, draws=2)
    assert "set_jumps" in result.stats


def test_a_sparse_matrix_with_an_intercept_is_searched_too():
    y, matrix = after_minus_before()
    result = pk.sample(y, sparse.csr_array(matrix), prior="horseshoe", intercept=True, seed=0)
    assert np.abs(result.estimates["mmse"][:2] - [-2, 2]).max() < 0.4


def test_chains_disagree_where_no_jump_crosses(monkeypatch):
    monkeypatch.setattr(_heavy_tails, "SetJump", lambda *arguments: lambda: None)
    y, matrix = after_minus_before()
    result = sample_quietly(y, matrix, prior="horseshoe", intercept=True, draws=1000, seed=1)
    assert np.abs(result.draws["x"][1::2, :, 1].mean(axis=1) - 2).max() < 0.4
    assert not result.verdict.converged


def log_horseshoe(x, scale):
    half_square = (x / scale) ** 2 / 2
    return np.log(special.hyperu(1, 1, half_square) / (scale * np.sqrt(2 * np.pi**3)))


@pytest.mark.parametrize("proposal", ["gibbs", MostlyAddedMoves()], ids=["gibbs", "added"])
@pytest.mark.parametrize("noise", ["known", "inferred"])
def test_shares_of_a_doubtful_pair_match_quadrature(noise, proposal):
    rng, rows, scale = np.random.default_rng(2), 30, 0.01
    shared, apart, other = np.linalg.qr(rng.normal(size=(rows, 3)))[0].T * np.sqrt(rows)
    matrix = np.c_[shared + 0.1 * apart, shared - 0.1 * apart]
    y = other + (1.15 if noise == "known" else 1.65) * apart
    # A grid that is fine at the pole and along the ridge.
    edges = np.r_[0, np.geomspace(1e-7, 0.5, 150), np.arange(0.52, 25, 0.04)]
    edges = np.r_[-edges[:0:-1], edges]
    grid = (edges[1:] + edges[:-1]) / 2
    log_mass = log_horseshoe(grid, scale) + np.log(np.diff(edges))
    points = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1)
    energy = y @ y - 2 * points @ (y @ matrix) + np.sum(points @ (matrix.T @ matrix) * points, -1)
    # An inverse-gamma(2, 2) variance integrates out.
    log_fit = -energy / 2 if noise == "known" else -(rows / 2 + 2) * np.log(2 + energy / 2)
    weights = special.softmax(log_fit + log_mass + log_mass[:, None])
    share = weights[grid > edges[np.searchsorted(edges, 1)]].sum()
    assert 0.1 < share < 0.9

    variance = 1 if noise == "known" else {"name": "inverse-gamma", "shape": 2, "scale": 2}
    result = pk.sample(
        y,
        matrix,
        prior={"name": "horseshoe", "scale": scale},
        likelihood={"name": "gaussian", "noise_variance": variance},
        proposal=proposal,
        draws=10_000,
        seed=0,
    )
    first = result.draws["x"][..., 0]
    assert_mean(first > edges[np.searchsorted(edges, 1)], share)
    assert_mean(first, weights.sum(axis=1) @ grid)


@pytest.mark.parametrize("noise", ["gaussian", "student-t"])
def test_added_moves_match_importance_sampling(noise):
    rng, count = np.random.default_rng(3), 1_000_000
    matrix = 0.5 * rng.normal(size=(5, 3))
    matrix[:, 2] = matrix[:, 0] - matrix[:, 1] + 0.2 * matrix[:, 2]
    y = matrix @ [1.0, -1.0, 0] + 0.5 * rng.normal(size=5)
    scale, sd = rng.gamma(3, 1 / 6, (2, count, 1))
    x = 0.1 + scale * rng.standard_t(2, (count, 3))
    law = stats.norm if noise == "gaussian" else stats.t(3)
    log_weights = np.sum(law.logpdf((y - x @ matrix.T) / sd) - np.log(sd), axis=1)

    gamma = {"name": "gamma", "shape": 3, "rate": 6}
    result = pk.sample(
        y,
        matrix,
        prior={"name": "student-t", "df": 2, "location": 0.1, "scale": gamma},
        likelihood={"name": noise, "noise_sd": gamma} | ({"df": 3} if noise != "gaussian" else {}),
        proposal=MostlyAddedMoves(),
        standardize=False,
        draws=5000,
        seed=0,
    )
    draws = result.draws
    assert result.stats["set_jumps"].mean() > 0.2
    found = np.dstack([draws["x"], draws["prior.scale"], draws["likelihood.noise_sd"]])
    assert_matches_weighted(found, np.c_[x, scale, sd], log_weights)


@pytest.mark.parametrize("case", Horseshoe.check_cases()[2:])
def test_the_kits_cases_reach_the_jumps(case):
    keywords = {key: value for key, value in case.items() if key != "infer"}
    result = sample_quietly(np.cos(np.arange(7)), prior="horseshoe", seed=0, **keywords)
    assert result.stats["set_jumps"].mean() > 0.01


@pytest.mark.parametrize("prior", ["gaussian", "laplace", "flat"])
def test_log_concave_priors_get_no_added_moves(prior):
    built = []

    @attrs.frozen
    class Counted(BlockGibbs):
        def moves(self, chain):
            built.extend(super().moves(chain))
            return built

    sample_quietly(*after_minus_before(), prior=prior, proposal=Counted(), chains=1, draws=10)
    assert len(built) == 1
