"""The three priors' formulas against independent ones, and their refusals."""

import pickle

import numpy as np
import pytest
from scipy import integrate, sparse, stats

import priorkit as pk
from priorkit.plugin import find_rank, resolve_operator
from priorkit_mm_metric._priors.channels import noise_variance, signal_covariance
from priorkit_mm_metric._priors.gmep import Gmep
from priorkit_mm_metric._priors.radial import draw_vectors
from priorkit_mm_metric._priors.smooth_lp import SmoothLp
from priorkit_mm_metric._priors.student import StudentT
from truths import sample_quietly

WAVELET = {"name": "wavelet", "wavelet": "haar", "levels": 3, "channel_axis": -1}


@pytest.mark.parametrize("df", [0.3, 1, 7, 9e3, 1e9])
def test_student_density_is_scipys(df):
    x = np.random.default_rng(0).standard_cauchy(2000) * np.repeat([1, 1e40, 1e80, 1e-9], 500)
    expected = stats.t(df, 0.2, 0.7).logpdf(x).sum()
    assert StudentT(df, 0.2, 0.7).log_density(x) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("groups", ["isotropic", "anisotropic"])
def test_total_variation(groups):
    x = np.random.default_rng(0).standard_normal((5, 4))
    squares = np.array([np.diff(x, axis=a, append=x.take([-1], a)) ** 2 for a in (0, 1)])
    squares = squares.sum(axis=0) if groups == "isotropic" else squares
    expected = -np.sqrt(squares / 4 + 0.01).sum() - 19 * np.log(2)
    prior = SmoothLp(scale=2, analysis="gradient", groups=groups)
    assert prior.log_density(x) == pytest.approx(expected)


def test_ranks():
    for shape, axes, rank in [((9,), 1, 8), ((40, 60), 2, 2399), ((30, 30, 3), 2, 2697)]:
        assert find_rank(resolve_operator({"name": "gradient", "axes": axes}, shape)) == rank
    assert find_rank(resolve_operator(np.diff(np.eye(9), 2, axis=0), (9,))) == 7
    assert find_rank(resolve_operator(np.tri(3) * [1e-20, 1, 1e20], (3,))) == 3


@pytest.mark.parametrize(("length", "floor", "power"), [(1, 0.01, 0.5), (3, 30, 0.2), (2, 4, 1)])
def test_radial_draws(length, floor, power):
    radii = np.linalg.norm(
        draw_vectors(4000, length, 0.5, floor, power, np.random.default_rng(0)), axis=1
    )
    logs = np.linspace(-15, 15, 20_001)
    density = np.exp(length * logs - 0.5 * (np.exp(2 * logs) + floor) ** power)
    mass = integrate.cumulative_trapezoid(density, logs, initial=0)
    assert stats.kstest(np.interp(np.log(radii), logs, mass / mass[-1]), "uniform").pvalue > 1e-5


def test_gmep_scale_is_the_root_mean_square_and_correlation_is_kept():
    covariance = np.array([[1.5, 0.6], [0.6, 0.5]])
    prior = Gmep(scale=3, shape=0.4, correlation=10 * covariance)
    x = prior.draw((40_000, 2), np.random.default_rng(0))
    products = x[:, :, None] * x[:, None]
    assert np.all(np.abs(products.mean(0) - 9 * covariance) < 4.5 * products.std(0) / 200)


def test_gmep_defaults_are_the_papers():
    y = np.random.default_rng(0).standard_normal((16, 16, 2))
    result = sample_quietly(y, prior="gmep", basis=WAVELET, chains=1, warmup=2, draws=3, seed=0)
    assert result.settings["prior"]["shape"] == [1] + [0.5] * 3 + [0.4] * 3 + [0.2] * 3
    assert result.draws["prior.scale"].shape == (1, 3, 10)


def test_channel_covariance_is_found_under_noise():
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((40, 2)))[0]
    rows = rng.standard_normal((8000, 2)) * [6, 2] @ axes.T + 2 * rng.standard_normal((8000, 40))
    noise = noise_variance(rows, slice(None))
    variances = np.linalg.eigvalsh(signal_covariance(rows, noise))
    # A sample variance of 8000 values has a relative error of sqrt(2 / 8000).
    error = 4.5 * np.sqrt(2 / 8000)
    assert noise == pytest.approx(4, rel=error)
    assert variances[-2:] + 4 == pytest.approx([8, 40], rel=error)
    assert 0 < variances[0] <= variances[-4] < 0.1


@pytest.mark.parametrize(
    "prior", [Gmep(scale=1.0, correlation=np.eye(2)), SmoothLp(scale=1.0, analysis="gradient")]
)
def test_priors_pickle(prior):
    x = np.arange(6.0).reshape(3, 2)
    assert pickle.loads(pickle.dumps(prior)).log_density(x) == prior.log_density(x)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"name": "smooth-lp", "p": 3}, "at most 2"),
        ({"name": "smooth-lp", "groups": "round"}, "isotropic"),
        ({"name": "smooth-lp", "groups": [0, 1, 1]}, "groups has shape"),
        ({"name": "smooth-lp", "analysis": np.ones((3, 8)), "groups": "isotropic"}, "labels"),
        ({"name": "smooth-lp", "analysis": "gradient", "offsets": 1}, "must be a number"),
        ({"name": "smooth-lp", "rank": 9}, "rank is 9"),
        ({"name": "gmep", "shape": 1.5}, "between"),
        ({"name": "gmep", "scale": [1, 2]}, "1 subbands"),
        ({"name": "gmep", "correlation": np.eye(3)}, "2 channels"),
        ({"name": "gmep", "correlation": np.ones((2, 2))}, "positive definite"),
    ],
)
def test_bad_settings_are_refused(prior, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(np.arange(8.0).reshape(4, 2), prior=prior)


def test_improper_posteriors_are_refused():
    variation = {"name": "smooth-lp", "analysis": "gradient"}
    with pytest.raises(pk.InputError, match="improper"):
        pk.sample(None, shape=5, prior=variation)
    with pytest.raises(pk.InputError, match="improper"):
        pk.sample(np.arange(3000.0), prior=variation, intercept=True)


def test_an_unknown_rank_is_asked_for():
    curvature = sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(2998, 3000))
    with pytest.raises(pk.InputError, match="give `rank`"):
        pk.sample(np.arange(3000.0), prior={"name": "smooth-lp", "analysis": curvature})
