"""The recipe `regression`, from a table to a prediction."""

import arviz_stats
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import stats

import priorkit as pk
from priorkit._cli import main
from priorkit_standard import HuberLikelihood
from truths import sample_quietly

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")
SHORT = {"warmup": 200, "draws": 300, "seed": 0}


def table(rows, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": rng.uniform(20, 70, rows),
            "city": rng.choice(["Oslo", "Rome", "none"], rows),
            "dose": rng.normal(0, 1e-3, rows),
            "idle": rng.normal(size=rows),
            "smoker": rng.random(rows) < 0.3,
            "ward": pd.Categorical(rng.choice([3, 1, 2], rows), [3, 1, 2]),
        }
    )
    mean = 5 + 0.1 * frame["age"] + 2 * (frame["city"] == "Rome") + 1000 * frame["dose"]
    return frame, mean + rng.normal(size=rows)


TABLE, Y = table(200, 0)
NEW, NEW_Y = table(2000, 1)


@pytest.fixture(scope="module")
def fitted():
    return pk.sample(Y, TABLE, recipe={"name": "regression", "keep": "idle"}, seed=0)


def test_it_selects_columns_and_categories_enter_together(fitted):
    summary = fitted.summary()
    names = ["age", "city[Rome]", "city[none]", "dose", "idle", "smoker", "ward[1]", "ward[2]"]
    assert list(summary.index[:8]) == names
    assert (summary["inclusion"][:8] > 0.5).tolist() == [True] * 5 + [False] * 3
    truth = pd.Series([0.1, 2, 0, 1000, 0], names[:5])
    assert np.all(np.abs(summary["mean"][:5] - truth) < 4 * summary["sd"][:5])
    included = fitted.draws["x"] != 0
    assert np.array_equal(included[..., 1], included[..., 2])
    assert included[..., 4].all()
    sets = fitted.estimates["credible-sets"]
    assert sets[1] == sets[2] >= 0
    assert sets[4:].tolist() == [-1] * 4
    assert "gaussian" in str(fitted.verdict)
    assert "city (against Oslo)" in str(fitted.verdict)


def test_predictions_cover_and_survive_a_file(fitted, tmp_path):
    predicted = fitted.predict(NEW.iloc[:, ::-1].assign(other=1))
    assert list(predicted) == ["mean", "lower", "upper"]
    # Most of the spread of the coverage comes from the noise level, which 200 rows leave 5% open.
    assert abs(NEW_Y.between(predicted["lower"], predicted["upper"]).mean() - 0.9) < 0.06
    fitted.save(tmp_path / "run.nc")
    pd.testing.assert_frame_equal(pk.load(tmp_path / "run.nc").predict(NEW), predicted)
    assert fitted.predict(TABLE)["mean"].to_numpy() == pytest.approx(fitted.fit[0], abs=0.1)
    assert fitted.predict(NEW.iloc[3]).iloc[0, 0] == pytest.approx(predicted.iloc[3, 0])


def test_a_predictive_interval_is_that_of_least_squares():
    rng = np.random.default_rng(0)
    H, rows = rng.normal(size=(12, 2)), np.array([[0.0, 0], [3, -3]])
    y, noise = H @ [1, 2] + rng.normal(size=12), {"name": "gaussian", "noise_sd": 0.7}
    result = pk.sample(
        y, H, prior="flat", likelihood=noise, weights=np.full(12, 2.0), offset=1, seed=0
    )
    mean = 1 + rows @ np.linalg.lstsq(H, y - 1)[0]
    sd = 0.7 * np.sqrt(np.diag(rows @ np.linalg.inv(2 * H.T @ H) @ rows.T) + 1 / 4)
    expected = mean[:, None] + sd[:, None] * [0, -1.282, 1.282]
    found = result.predict(rows, level=0.8, weights=4, offset=1).to_numpy()
    assert np.all(np.abs(found - expected) < 4 * 1.7 * sd[:, None] / 2000**0.5)
    with pytest.raises(pk.InputError, match="offset for each datum"):
        result.predict(rows)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (NEW.assign(city="Bern"), "'Bern' at index 0, a category that the model has not seen"),
        (NEW.drop(columns="dose"), "lack the column 'dose'"),
        (NEW.assign(age=np.nan), "'age' has NaN"),
        (np.ones((3, 2)), r"shape \(3, 2\)"),
    ],
    ids=range(4),
)
def test_unfit_rows_are_refused(fitted, rows, words):
    with pytest.raises(pk.InputError, match=words):
        fitted.predict(rows)


@pytest.mark.parametrize(
    ("y", "name"),
    [
        (np.where(Y > 10, "ill", "well"), "bernoulli"),
        (np.where(Y > 10, 0.5, 1.5), "bernoulli"),
        (np.random.default_rng(0).poisson(np.exp(Y / 3 - 3)), "negative-binomial"),
        (np.round(Y), "gaussian"),
        (Y.where(Y.index > 5), "gaussian"),
    ],
    ids=range(5),
)
def test_the_likelihood_follows_y(y, name):
    result = sample_quietly(y, TABLE[["age", "dose"]], recipe="regression", **SHORT)
    assert result.settings["likelihood"]["name"] == name
    assert name in result.verdict.notes[0]
    predicted = result.predict(TABLE)["mean"].to_numpy()
    assert predicted == pytest.approx(result.fit[0], rel=0.1, abs=0.02)


def test_polars_gives_the_same_and_keywords_override():
    plain = TABLE.drop(columns="ward")
    other = pl.DataFrame({name: column.tolist() for name, column in plain.items()})
    keywords = {"recipe": "regression", "intercept": False, "prior": "horseshoe", **SHORT}
    first, second = (
        sample_quietly(Y, plain, **keywords),
        sample_quietly(pl.Series(Y), other, **keywords),
    )
    assert np.array_equal(first.draws["x"], second.draws["x"])
    assert first.predict(other).equals(first.predict(plain))
    assert "intercept" not in first.draws
    assert first.settings["prior"]["name"] == "horseshoe"


def test_a_checkpoint_holds_the_recipe(tmp_path):
    keywords = {"recipe": {"name": "regression", "keep": ["ward"]}, **SHORT}
    whole = sample_quietly(Y, TABLE, **keywords)
    sample_quietly(Y, TABLE, **keywords | {"draws": 200}, checkpoint=tmp_path / "run")
    resumed = pk.resume(tmp_path / "run", draws=300)
    pd.testing.assert_frame_equal(resumed.summary(), whole.summary())


@pytest.mark.parametrize(
    ("operator", "keep", "words"),
    [
        (TABLE, ["agee"], "Did you mean 'age'"),
        (TABLE.assign(name=[f"p{k}" for k in range(200)]), [], "'name' has 200 different texts"),
        (TABLE.assign(city=TABLE["city"].where(TABLE.index != 7)), [], "missing value at index 7"),
        (None, [], "needs a table"),
    ],
    ids=range(4),
)
def test_unfit_tables_are_refused(operator, keep, words):
    with pytest.raises(pk.InputError, match=words):
        pk.sample(Y, operator, recipe={"name": "regression", "keep": keep})


def test_a_prior_that_keep_leaves_no_column_for_is_warned_of():
    recipe = {"name": "regression", "keep": ["age", "dose"]}
    with pytest.warns(pk.PriorkitWarning, match="prior has no effect"):
        pk.sample(Y, TABLE[["age", "dose"]], recipe=recipe, prior="horseshoe", **SHORT)


def test_credible_sets_gather_what_inclusion_spreads():
    rng = np.random.default_rng(0)
    H = rng.normal(size=(150, 40))
    H[:, 10:15] = H[:, [10]] + 1e-3 * H[:, 10:15]
    result = pk.sample(H[:, 12] - H[:, 30] + rng.normal(size=150), H, recipe="regression", seed=0)
    sets = result.estimates["credible-sets"]
    assert result.estimates["inclusion"][10:15].max() < 0.35
    assert [np.flatnonzero(sets == k).tolist() for k in range(sets.max() + 1)] == [
        [30],
        [*range(10, 15)],
    ]
    assert result.estimates["credible-sets.purity"] == pytest.approx(1, abs=1e-4)
    held = (result.draws["x"][..., 10:15] != 0).any(axis=-1).mean()
    assert result.estimates["credible-sets.probability"][1] == held
    figure = result.plot()
    assert figure.axes[1].get_yticklabels()[0].get_text() == "x[30]"
    assert not any(axes.get_legend() for axes in figure.axes)


@pytest.mark.parametrize(
    "model",
    [
        {"likelihood": "student-t", "weights": np.linspace(1, 3, 30), "offset": 2},
        {"likelihood": "huber"},
        {"likelihood": {"name": "ar1", "noise_sd": 1.5, "correlation": 0.6}},
        {"likelihood": "negative-binomial", "offset": 0.5},
        {"likelihood": "poisson"},
        {"likelihood": {"name": "binomial", "trials": 20}},
    ],
    ids=range(6),
)
def test_pointwise_log_likelihoods_are_those_of_scipy(model):
    rng = np.random.default_rng(0)
    H, y = rng.normal(size=(30, 2)), rng.poisson(3, 30).astype(float)
    y[4], parts = (
        np.nan,
        {name: {"operator": H[:, k], "prior": "gaussian"} for k, name in enumerate("ab")},
    )
    lengths = {"warmup": 50, "draws": 20, "seed": 0, "missing": "unobserved"}
    result = sample_quietly(
        y, parts=parts, intercept=True, estimators="predictive", **model, **lengths
    )
    draw, seen = {name: each[1, 7] for name, each in result.draws.items()}, ~np.isnan(y)
    fit = H @ [*draw["a.x"], *draw["b.x"]] + draw["intercept"] + model.get("offset", 0)
    name, noise = result.settings["likelihood"]["name"], (y - fit)[seen]
    if name == "student-t":
        sds = draw["likelihood.noise_sd"] / model["weights"][seen] ** 0.5
        expected = stats.t.logpdf(noise, draw["likelihood.df"], scale=sds)
    elif name == "huber":
        law = HuberLikelihood(float(draw["likelihood.noise_sd"]))
        expected = [law.log_density(np.array([one]), np.zeros(1)) for one in noise]
    elif name == "ar1":
        times = np.flatnonzero(seen)
        precision = np.linalg.inv(1.5**2 * 0.6 ** np.abs(times - times[:, None]))
        own = precision.diagonal()
        expected = stats.norm.logpdf(precision @ noise / own, scale=own**-0.5)
    else:
        size, mean = 1 / draw.get("likelihood.dispersion", 1), np.exp(fit[seen])
        law = {
            "negative-binomial": stats.nbinom(size, size / (size + mean)),
            "poisson": stats.poisson(mean),
            "binomial": stats.binom(20, mean / (1 + mean)),
        }
        expected = law[name].logpmf(y[seen])
    assert result.estimates["predictive.log_likelihood"][1, 7] == pytest.approx(expected)
    replicates = result.estimates["predictive"]
    assert np.array_equal(np.isnan(replicates[0, 0]), ~seen)
    assert abs(np.median(replicates[..., seen]) - np.median(y[seen])) <= 1


def test_arviz_compares_saved_results(tmp_path):
    trees = {}
    for name, columns in {"good": ["age", "dose"], "poor": ["idle"]}.items():
        keywords = {"prior": "gaussian", "intercept": True, "estimators": "predictive", **SHORT}
        result = sample_quietly(Y, TABLE[columns], **keywords, proposal="nuts")
        result.save(tmp_path / f"{name}.nc")
        trees[name] = xr.load_datatree(tmp_path / f"{name}.nc", engine="h5netcdf")
    assert arviz_stats.compare(trees).index[0] == "good"
    assert 1 < arviz_stats.loo(trees["good"]).p < 6
    assert trees["poor"]["posterior_predictive"]["y"].dims == ("chain", "draw", "y_dim_0")
    assert pk.load(tmp_path / "poor.nc").estimates.keys() == result.estimates.keys()
    assert trees["poor"]["sample_stats"]["diverging"].dtype == bool
    # The kinetic energy of one entry is half a chi-square.
    result = pk.sample(None, shape=1, prior={"name": "gaussian", "sd": 1}, proposal="nuts", seed=0)
    kinetic = result.stats["energy"] + result.stats["lp"]
    assert kinetic.min() > -1e-9
    assert kinetic.mean() == pytest.approx(0.5, abs=4 * 0.71 / 2000**0.5)


def test_the_command_line_fits_and_predicts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frame = TABLE.assign(ward="w" + TABLE["ward"].astype(str), ill=np.where(Y > 10, "yes", "no"))
    frame.to_csv("trial.csv", index=False)
    frame.iloc[:4, ::-1].to_csv("new.csv", index=False)

    def run(words):
        with pytest.raises(SystemExit) as stopped:
            main(words.split())
        return stopped.value.code, "".join(capsys.readouterr())

    code, said = run(
        "fit regression trial.csv --y ill --set keep=idle,smoker --set exclude=ward --set seed=1 "
        "-o run.nc --plot run.png"
    )
    assert code == 0, said
    assert "city[Rome]" in said
    assert "'yes' as 1" in said
    assert (tmp_path / "run.png").stat().st_size > 10_000
    assert run("predict run.nc new.csv -o out.csv")[0] == 0
    expected = pk.load("run.nc").predict(frame.iloc[:4])
    assert pd.read_csv("out.csv", index_col=0).to_numpy() == pytest.approx(expected.to_numpy())
    assert "--y" in run("fit regression trial.csv")[1]
    assert "holds the data" in run("fit regression trial.csv --y ill -o trial.csv")[1]
    assert "Did you mean" in run("fit regression trial.csv --y ill --set priorr=flat")[1]


def test_a_large_matrix_is_centred_in_its_private_copy():
    rng = np.random.default_rng(0)
    matrix = rng.normal(3, 2, (130_000, 40))
    matrix[:, 1] = matrix[:, 0] + 1e-4 * rng.normal(size=len(matrix))
    before, y = matrix.copy(), matrix[:, 0] + rng.normal(size=len(matrix))
    result = pk.sample(y, matrix, recipe="regression", seed=0)
    np.testing.assert_array_equal(matrix, before)
    np.testing.assert_allclose(result.fit[0], matrix[:, 0], atol=0.05)
    assert np.flatnonzero(result.estimates["credible-sets"] == 0).tolist() == [0, 1]
    purity = np.corrcoef(matrix[:, :2].T)[0, 1]
    assert result.estimates["credible-sets.purity"] == pytest.approx([purity], abs=1e-10)


@pytest.mark.parametrize("slip", ["LIMA", "Lima."])
def test_two_spellings_of_a_category_are_pointed_out(slip):
    table = pd.DataFrame({"city": ["Lima", "Oslo"] * 15 + [slip]})
    with pytest.warns(pk.PriorkitWarning, match="spell them alike"):
        pk.sample(np.cos(np.arange(31)), table, recipe="regression", seed=0)
