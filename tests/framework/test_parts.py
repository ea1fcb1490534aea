"""Models with parts, weights, offsets and correlated noise, against closed forms and quadrature."""

from concurrent.futures import ProcessPoolExecutor

import attrs
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import linalg, special, stats

import priorkit as pk
from priorkit._cli import main
from priorkit.plugin import resolve_operator
from truths import assert_matches_weighted, assert_mean, assert_same_run, sample_quietly

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")

RNG, N = np.random.default_rng(0), 24
TIME = np.arange(N)
Z = RNG.normal(size=(N, 2)) + TIME[:, None] / 8
G = RNG.normal(size=(N, 3)) + Z[:, :1] + 1
Y = 3 + Z @ [1, -1] + G @ [0.5, 0, 0] + RNG.normal(size=N)
WEIGHTS, OFFSET = RNG.uniform(0.3, 3, N), RNG.normal(size=N)
NORMAL, NOISE = {"name": "gaussian", "sd": 0.7}, {"name": "gaussian", "noise_sd": 0.8}
AR1 = {"name": "ar1", "noise_sd": 0.8, "correlation": 0.6}
BLUR = {"name": "convolution", "kernel": [0.3, 1, 0.5]}
PARTS = {
    "sparse": {"operator": G, "prior": "l1-ball"},
    "trend": {"operator": "polynomial", "prior": "flat"},
    "price": {"operator": pd.DataFrame(Z, columns=["a", "b"]), "prior": "gaussian"},
}
SHORT = {"parts": PARTS, "intercept": True, "warmup": 30, "draws": 20, "chains": 2, "seed": 0}


def assert_normal(draws, matrix, y, covariance, precisions):
    """Compare the means and second moments with those of the normal posterior."""
    weighted = np.linalg.solve(covariance, matrix).T
    spread = np.linalg.inv(weighted @ matrix + np.diag(precisions))
    white = (draws - spread @ weighted @ y) @ np.linalg.inv(np.linalg.cholesky(spread)).T
    assert_mean(white, 0)
    assert_mean(white**2, 1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weights": WEIGHTS, "offset": OFFSET},
        {"operator": BLUR, "gaps": [3, 4, 11]},
        {"likelihood": AR1, "gaps": [0, 3, 4, 11]},
        {"likelihood": AR1, "weights": WEIGHTS, "operator": BLUR},
    ],
    ids=lambda options: "+".join(options) or "plain",
)
def test_normal_parts_match_their_closed_form(options):
    options = {"likelihood": NOISE, **options}
    seen = ~np.isin(TIME, options.pop("gaps", []))
    parts = {
        "walk": {"operator": "cumulative-sum", "prior": {"name": "gaussian", "sd": 0.1}},
        "price": {"operator": Z, "prior": "flat", "standardize": True},
        "ridge": {"operator": G, "prior": NORMAL},
        "trend": {"operator": "polynomial", "prior": "flat"},
    }
    y = np.where(seen, Y, np.nan)
    result = pk.sample(y, parts=parts, intercept=True, missing="unobserved", seed=0, **options)
    top = resolve_operator(options.get("operator"), (N,)).dense()
    matrix = np.c_[top @ np.c_[np.tri(N), Z, G, np.linspace(-1, 1, N)], np.ones(N)]
    sds = 0.8 / np.sqrt(options.get("weights", np.ones(N)))
    covariance = linalg.toeplitz(options["likelihood"].get("correlation", 0.0) ** TIME)
    covariance *= np.outer(sds, sds)
    draws = [result.draws[f"{name}.x"] for name in parts] + [result.draws["intercept"][..., None]]
    precisions = np.repeat([100, 0, 0.7**-2, 0], [N, 2, 3, 2])
    left = (Y - options.get("offset", 0))[seen]
    draws = np.concatenate(draws, axis=2)
    assert_normal(draws, matrix[seen], left, covariance[seen][:, seen], precisions)
    shares = sum(part.fit[0] for part in result.parts.values()) + options.get("offset", 0)
    assert np.ptp(result.fit[0] - shares) < 1e-9  # the intercept is all that is left


def test_weights_and_an_intercept_with_one_prior():
    model = {"prior": NORMAL, "likelihood": NOISE, "weights": WEIGHTS, "offset": OFFSET}
    result = pk.sample(Y, G, intercept=True, seed=0, **model)
    draws = np.dstack([result.draws["x"], result.draws["intercept"]])
    precisions = [0.7**-2] * 3 + [0]
    assert_normal(draws, np.c_[G, np.ones(N)], Y - OFFSET, np.diag(0.64 / WEIGHTS), precisions)
    assert not result.parts
    assert list(result.summary().index) == ["x[0]", "x[1]", "x[2]", "intercept"]
    np.testing.assert_array_equal(result.y, Y)


def test_the_parameters_of_correlated_noise_at_uneven_times_match_quadrature():
    times = np.cumsum(np.tile([1, 1, 1, 2.5], 6))
    y, uniform = pd.Series(Y - Z @ [1, -1], times), {"name": "uniform", "low": 0.2, "high": 4}
    noise = {"name": "ar1", "noise_sd": uniform}
    result = pk.sample(y, G, prior=NORMAL, likelihood=noise, intercept=True, seed=0)
    sd, rho = np.meshgrid(np.linspace(0.2, 4, 81)[1::2], np.linspace(0, 1, 81)[1::2])
    lags, contrasts = np.abs(times - times[:, None]), linalg.null_space(np.ones((1, N)))
    logs = [
        stats.multivariate_normal.logpdf(
            y @ contrasts, cov=contrasts.T @ (s * s * r**lags + 0.49 * G @ G.T) @ contrasts
        )
        for s, r in zip(sd.flat, rho.flat, strict=True)
    ]
    for name, values in (("noise_sd", sd), ("correlation", rho)):
        assert_mean(result.draws[f"likelihood.{name}"], special.softmax(logs) @ values.ravel())


def test_each_set_of_a_stack_gets_its_own_noise_level():
    rng = np.random.default_rng(1)
    sets = [rng.normal(1, 0.2, 8), rng.normal(2, 3, 12)]
    operator = {"name": "stack", "of": [np.ones((8, 1)), np.full((12, 1), 2.0)]}
    assert "likelihood.noise_sd_2" in pk.sample(sets, operator, prior="flat", seed=0).draws
    levels = dict.fromkeys(["noise_sd_1", "noise_sd_2"], "jeffreys")
    result = pk.sample(
        sets, operator, prior="flat", likelihood={"name": "gaussian-by-set"} | levels, seed=0
    )
    grid = np.linspace(-1, 3, 4001)[:, None]
    logs = -4 * np.log(np.sum((sets[0] - grid) ** 2, 1)) - 6 * np.log(
        np.sum((sets[1] - 2 * grid) ** 2, 1)
    )
    assert_mean(result.draws["x"] ** 2, special.softmax(logs) @ grid**2)
    known = pk.sample(sets, operator, prior="flat", weights=[25, 1 / 9], likelihood=NOISE, seed=0)
    covariance, matrix = np.diag(np.repeat([0.04, 9], [8, 12])), np.vstack(operator["of"])
    assert_normal(known.draws["x"], matrix, np.concatenate(sets), 0.64 * covariance, [0])


@pytest.mark.parametrize("positive", [False, True])
def test_sparse_parts_match_importance_sampling(positive):
    rng, count, y = np.random.default_rng(0), 1_000_000, (Y - 3 - Z @ [1, -1])[:6]
    ball = {"name": "l1-ball", "scale": 0.5, "zero_fraction": 0.6}
    parts = {
        "ball": {"operator": G[:6], "prior": ball, "positive": positive},
        "lasso": {
            "operator": Z[:6],
            "prior": {"name": "laplace", "scale": 0.4},
            "positive": positive,
        },
    }
    result = pk.sample(y, parts=parts, likelihood=NOISE, intercept=True, draws=4000, seed=0)
    x = rng.laplace(0, [0.5] * 3 + [0.4] * 2, (count, 5))
    x = (np.abs(x) if positive else x) * (rng.random((count, 5)) > [0.6] * 3 + [0] * 2)
    residuals = y - x @ np.c_[G, Z][:6].T
    draws = np.dstack([result.draws["ball.x"], result.draws["lasso.x"]])
    assert_matches_weighted(
        np.dstack([draws, draws[..., :3] != 0, result.draws["intercept"]]),
        np.c_[x, x[:, :3] != 0, residuals.mean(axis=1)],
        -3 * residuals.var(axis=1) / 0.64,
    )


@attrs.frozen
class Logit:
    def log_density(self, y, fit):
        return float(np.sum(y * fit - np.logaddexp(0, fit)))

    def gradient(self, y, fit):
        return y - special.expit(fit)


def test_parts_and_an_offset_join_the_fit_where_the_noise_is_not_added():
    y, x = (np.median(Y) < Y) * 1.0, np.random.default_rng(0).normal(0, 0.7, (200_000, 2))
    parts = {name: {"operator": Z[:, k], "prior": NORMAL} for k, name in enumerate("ab")}
    result = pk.sample(y, parts=parts, likelihood=Logit(), offset=OFFSET, seed=0)
    fits = x @ Z.T + OFFSET
    draws = np.dstack([result.draws["a.x"], result.draws["b.x"]])
    assert_matches_weighted(draws, x, np.sum(y * fits - np.logaddexp(0, fits), axis=1))
    with pytest.raises(pk.InputError, match="weights need noise that is added"):
        pk.sample(y, parts=parts, likelihood=Logit(), weights=WEIGHTS)


def test_lp_is_the_density_of_all_parts():
    parts = {"a": {"operator": Z, "prior": NORMAL}, "b": {"operator": G, "prior": NORMAL}}
    result = sample_quietly(Y, **SHORT | {"parts": parts, "likelihood": NOISE})
    x = np.dstack([result.draws["a.x"], result.draws["b.x"]])
    fits = x @ np.c_[Z, G].T + result.draws["intercept"][..., None]
    expected = stats.norm.logpdf(x, 0, 0.7).sum(2) + stats.norm.logpdf(Y, fits, 0.8).sum(2)
    np.testing.assert_allclose(result.stats["lp"], expected)


def test_checkpoints_and_executors_give_the_same_draws(tmp_path):
    model = SHORT | {"likelihood": "ar1", "weights": WEIGHTS}
    direct, path = sample_quietly(Y, **model), tmp_path / "run.ckpt"
    sample_quietly(Y, **model | {"draws": 7}, checkpoint=path)
    with pytest.warns(pk.ConvergenceWarning):
        assert_same_run(pk.resume(path, draws=20), direct)
    with pytest.warns(pk.PriorkitWarning, match="Going on from the checkpoint"):
        assert_same_run(sample_quietly(Y, **model, checkpoint=path), direct)
    for other in ({"weights": 2 * WEIGHTS}, {"offset": 1}, {"parts": {"trend": PARTS["trend"]}}):
        with pytest.raises(pk.InputError, match="holds a run with"):
            sample_quietly(Y, **model | other, checkpoint=path)
    with ProcessPoolExecutor(1) as pool:
        assert_same_run(sample_quietly(Y, **model, executor=pool), direct)


def test_batches_files_tables_and_pictures_know_parts(tmp_path):
    single, batch = sample_quietly(Y, **SHORT), sample_quietly(np.c_[Y, -Y], batch_axis=1, **SHORT)
    np.testing.assert_array_equal(batch.parts["price"].draws["x"][..., 0], single.draws["price.x"])
    assert batch.draws["intercept"].shape == (2, 20, 2)
    assert batch.parts["trend"].fit.shape == (3, N, 2)
    assert {"price.a", "sparse.prior.scale", "intercept"} < set(single.summary().index)
    for result in (single, batch):
        result.save(tmp_path / "run.nc")
        loaded = pk.load(tmp_path / "run.nc")
        assert_same_run(loaded.parts["price"], result.parts["price"])
        pd.testing.assert_frame_equal(loaded.summary(), result.summary())
        titles = " ".join(axes.get_title() for axes in loaded.plot().axes)
        assert all(name in titles for name in PARTS)
        assert "price.a" in loaded._repr_html_()
    assert "Estimate of x" in [axes.get_title() for axes in single.parts["price"].plot().axes]
    assert list(single.to_datatree()["posterior"]["price.x_dim_0"]) == ["a", "b"]
    pyplot.close("all")


def test_init_is_in_the_users_own_terms():
    @attrs.frozen
    class Still:
        needs, follows_data = (), True

        def moves(self, chain):
            return []

    init = {"sparse.x": [1, 0, 2], "trend.x": [5], "price.x": pd.Series({"b": 4, "a": 3})}
    parts = {name: own | {"prior": "laplace"} for name, own in PARTS.items()} | {"trend": FLAT_LINE}
    result = sample_quietly(Y, **SHORT | {"parts": parts, "proposal": Still(), "init": init})
    for name, expected in (("sparse", [1, 0, 2]), ("trend", [5]), ("price", [3, 4])):
        np.testing.assert_allclose(result.draws[f"{name}.x"][0, 0], expected, atol=1e-12)


def test_solve_finds_the_joint_mode():
    parts = {
        "ridge": {"operator": G, "prior": NORMAL},
        "season": {"operator": {"name": "seasonal", "period": 4}, "prior": NORMAL},
        "price": {"operator": Z, "prior": "flat"},
    }
    result = pk.solve(Y, parts=parts, intercept=True, likelihood=NOISE, estimators="ridge")
    angles = TIME * np.pi / 2
    matrix = np.c_[G, np.cos(angles), np.sin(angles), np.cos(2 * angles), Z, np.ones(N)]
    penalties = np.diag(np.repeat([(0.8 / 0.7) ** 2, 0], [6, 3]))
    found = [
        *(part.estimates["ridge"] for part in result.parts.values()),
        result.estimates["intercept"],
    ]
    expected = np.linalg.solve(matrix.T @ matrix + penalties, matrix.T @ Y)
    np.testing.assert_allclose(np.hstack(found), expected, atol=1e-5)
    assert "price.x[1]" in result.summary().index


def test_a_spec_with_parts_runs_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    months = pd.date_range("2020", periods=N, freq="MS", name="month")
    pd.DataFrame({"y": Y, "w": WEIGHTS, "cost": Z[:, 0]}, months).to_csv("d.csv")
    (tmp_path / "m.toml").write_text("""
y = { file = "d.csv", column = "y" }
weights = { file = "d.csv", column = "w" }
intercept = true
seed = 0
[parts.file]
operator = { file = "d.csv", columns = ["cost"] }
prior = "flat"
[parts.season]
operator = { name = "seasonal", period = 3 }
prior = "gaussian"
""")
    with pytest.raises(SystemExit, match="0"):
        main(["sample", "m.toml", "-o", "run.nc"])
    assert "file.cost" in capsys.readouterr().out
    np.testing.assert_allclose(pk.load("run.nc").settings["weights"], WEIGHTS)


FLAT_LINE = {"operator": "polynomial", "prior": "flat"}


@attrs.frozen
class Unaware:
    needs = ()

    def moves(self, chain):
        return []


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"parts": {"a": FLAT_LINE, "b": {"operator": np.c_[Z, TIME], "prior": "flat"}}},
         "part 'a' and part 'b' share a direction"),
        ({"parts": {"a": {"operator": np.c_[Z, TIME * 0 + 2], "prior": "flat"}}, "intercept": True},
         "part 'a' and the intercept share a direction"),
        ({"parts": {"a": FLAT_LINE, "b": {"operator": np.c_[Z, Z], "prior": "flat"}}},
         "part 'b' has a flat prior in a direction"),
        ({"parts": PARTS, "prior": "flat"}, "prior belongs in the table of each part"),
        ({"parts": {"a": FLAT_LINE | {"likelihood": "huber"}}}, "shared by all parts"),
        ({"parts": {"a": FLAT_LINE | {"priors": 1}}}, "Did you mean 'prior'"),
        ({"parts": {"a": {}}}, "part 'a': name a prior"),
        ({"parts": {"a.b": FLAT_LINE}}, "name of a part"),
        ({"parts": {"intercept": FLAT_LINE}}, "another name"),
        ({"parts": []}, "table of named tables"),
        ({"parts": {"a": {"operator": Z[1:], "prior": "flat"}}}, "part 'a': y has shape"),
        ({"parts": PARTS, "proposal": Unaware()}, "follows_data"),
        ({"parts": {"a": {"prior": NORMAL}, "b": {"prior": NORMAL}}, "estimators": "ridge"},
         "use solve"),
        ({"parts": PARTS, "init": np.zeros(3)}, "keys such as"),
        ({"prior": "laplace", "positive": True, "proposal": Unaware()}, "keeps_positive"),
        ({"prior": {"name": "gaussian", "mean": 1}, "positive": True}, "normaliser"),
        ({"prior": "laplace", "positive": True, "basis": "wavelet"}, "cannot go with a basis"),
        ({"prior": "laplace", "weights": WEIGHTS * (TIME > 0)}, "weights must be positive"),
        ({"prior": "laplace", "weights": WEIGHTS[1:]}, "weights has shape"),
        ({"prior": "laplace", "offset": np.where(TIME, 0, np.nan)}, "offset"),
        ({"y": Y.reshape(4, 6), "prior": "laplace", "likelihood": "ar1"}, "one series"),
        ({"y": pd.Series(Y, TIME % 12), "prior": "laplace", "likelihood": "ar1"}, "in order"),
    ],
)  # fmt: skip
def test_what_cannot_be_combined_is_refused_by_its_cause(model, words):
    with pytest.raises(pk.InputError, match=words):
        pk.sample(**{"y": Y} | model)


def test_weights_and_tables_are_matched_to_y_by_label():
    order, model = RNG.permutation(N), {"prior": NORMAL, "draws": 5, "warmup": 5, "seed": 0}
    y, weights = pd.Series(Y), pd.Series(WEIGHTS)
    expected = sample_quietly(Y, G, weights=WEIGHTS, offset=WEIGHTS, **model)
    assert_same_run(sample_quietly(y, G, weights=weights[order], offset=weights, **model), expected)
    shuffled = pd.DataFrame(G).iloc[order]
    for other in (
        {"parts": {"a": {"operator": shuffled, "prior": "flat"}}, "prior": None},
        {"operator": {"name": "product", "of": [shuffled, "identity"]}},
        {"y": [y, y], "operator": {"name": "stack", "of": [G, shuffled]}},
    ):
        with pytest.raises(pk.InputError, match="align them"):
            pk.sample(**{"y": y} | model | other)


def test_an_estimator_of_the_fit_sees_the_intercept_and_the_offset():
    estimator = {"name": "frechet-mean", "of": "fit"}
    model = SHORT | {"parts": None, "prior": "l1-ball", "likelihood": "ar1", "offset": OFFSET}
    result = sample_quietly(Y, G, **model, estimators=estimator)
    fits = result.draws["x"] @ G.T + result.draws["intercept"][..., None] + OFFSET
    assert np.abs(fits - result.estimates["frechet-mean"]).max(axis=2).min() < 1e-12


def test_two_sparse_parts_share_an_effect_as_quadrature_says():
    column, apart, other = np.linalg.qr(np.random.default_rng(0).normal(size=(N, 3)))[0].T
    y, columns = 20 * column + other, np.c_[2 * column, -5 * column + 0.1 * apart]
    ball = {"name": "l1-ball", "scale": 5, "zero_fraction": 0.999}
    parts = {name: {"operator": columns[:, k], "prior": ball} for k, name in enumerate("ab")}
    result = pk.sample(y, parts=parts, likelihood=NOISE, draws=2000, seed=0)
    grid, step = np.linspace(-60, 60, 3001, retstep=True)
    mass = np.append(0.001 * stats.laplace.pdf(grid, 0, 5) * step, 0.999)
    a, b = np.append(grid, 0)[:, None], np.append(grid, 0)
    misfit = (20 - 2 * a + 5 * b) ** 2 + (0.1 * b) ** 2
    joint = mass[:, None] * mass * np.exp(-misfit / 1.28)
    assert_mean(result.draws["a.x"] == 0, joint[-1].sum() / joint.sum())


def test_solve_gives_weighted_least_squares():
    found = pk.solve(
        Y, Z, prior="flat", estimators="least-squares", weights=WEIGHTS, intercept=True
    )
    roots = np.sqrt(WEIGHTS)
    expected = np.linalg.lstsq(np.c_[Z, np.ones(N)] * roots[:, None], Y * roots)[0]
    np.testing.assert_allclose(
        np.append(found.estimates["least-squares"], found.estimates["intercept"]), expected
    )
