"""Places where two features meet."""

import io
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

import priorkit as pk
from priorkit._cli import main
from priorkit._model.assembly import build_model
from priorkit.plugin import Chain
from priorkit_standard import Poisson, StandardDeviation
from truths import assert_same_run, sample_quietly

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")
RNG = np.random.default_rng(0)
H = RNG.normal(size=(40, 4))
Y, COUNTS = H @ [2, 0, 0, -1] + 0.1 * RNG.normal(size=40), RNG.poisson(np.exp(3 + H[:, 0] / 2))
SHORT = {"chains": 1, "warmup": 50, "draws": 50, "seed": 0}


def test_a_dotted_key_on_the_command_line_reaches_its_table(tmp_path):
    pd.DataFrame(H).add_prefix("c").assign(y=Y).to_csv(tmp_path / "data.csv", index=False)
    keys = ["--set", "prior.scale=0.7", "--set", "prior=laplace", "--set", "chains=1"]
    files = [str(tmp_path / "data.csv"), "-o", str(tmp_path / "run.nc")]
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "regression", *files, "--y", "y", *keys])
    assert pk.load(tmp_path / "run.nc").settings["prior"]["scale"] == 0.7


def test_a_batch_on_an_executor_extends_only_its_later_signals():
    # Gibbs suits the first signal, and crawls along the ridge that low noise leaves in the second.
    matrix = np.c_[H[:, 0], H[:, 0] + 0.15 * H[:, 1]]
    signals = np.array([30 * H[:, 2], matrix @ [1, 1] + 0.1 * H[:, 3]])
    model = {
        "prior": {"name": "gaussian", "sd": 1},
        "proposal": "gibbs",
        "batch_axis": 0,
        "seed": 0,
    }
    local = pk.sample(signals, matrix, **model)
    first_stage = sample_quietly(signals, matrix, **model, draws=1000)
    is_kept = np.all(local.draws["x"] == first_stage.draws["x"], axis=(0, 1, 3))
    assert is_kept.tolist() == [True, False]
    with ThreadPoolExecutor(1) as pool:
        assert_same_run(local, pk.sample(signals, matrix, **model, executor=pool))


def test_a_checkpoint_tells_labelled_weights_apart(tmp_path):
    model = {"prior": "gaussian", "likelihood": "poisson", "checkpoint": tmp_path / "run", **SHORT}
    weights = pd.Series(np.linspace(1, 2, 40))
    first = sample_quietly(COUNTS, H, weights=weights, **model)
    with pytest.warns(pk.PriorkitWarning, match="Going on"):
        assert_same_run(first, sample_quietly(COUNTS, H, weights=weights.copy(), **model))
    with pytest.raises(pk.InputError, match="holds a run with weights"):
        sample_quietly(COUNTS, H, weights=2 * weights, **model)


def test_a_checkpoint_takes_auto_in_a_list_again(tmp_path):
    model = {"prior": "laplace", "proposal": ["auto", "mala"], "checkpoint": tmp_path / "run"}
    first = sample_quietly(Y, H, **model, **SHORT)
    with pytest.warns(pk.PriorkitWarning, match="Going on"):
        assert_same_run(first, sample_quietly(Y, H, **model, **SHORT))


def test_forecasts_refuse_times_that_they_cannot_continue():
    newest_first = pd.Series(Y, np.arange(2040, 2000, -1))
    with pytest.raises(pk.InputError, match="rising times"):
        sample_quietly(newest_first, "polynomial", prior="flat", **SHORT).predict(3)
    times = np.arange(10_001) / 7
    trend = {"name": "polynomial", "times": times}
    with pytest.raises(pk.InputError, match="too many to store"):
        sample_quietly(times + np.cos(times), trend, prior="flat", **SHORT).predict(3)


def test_each_part_gets_its_own_new_rows():
    parts = {
        "a": {"operator": H[:, :2], "prior": "flat"},
        "b": {"operator": H[:, 2:], "prior": "flat"},
    }
    result = sample_quietly(Y, parts=parts, **SHORT)
    found = result.predict({"a": H[:5, :2], "b": H[:5, 2:]})
    np.testing.assert_allclose(found["mean"], result.fit[0, :5])
    with pytest.warns(pk.PriorkitWarning, match="same rows"):
        result.predict(H[:5, :2])


def test_many_new_rows_under_correlated_noise(monkeypatch):
    result = sample_quietly(Y, H, prior="flat", likelihood="ar1", **SHORT)
    whole = result.predict(H)
    monkeypatch.setattr("priorkit._model.prediction._MOST_ENTRIES", 100)
    pd.testing.assert_frame_equal(result.predict(H), whole)


def test_an_estimator_of_the_whole_outlives_a_parts_own_list():
    parts = {
        "a": {"operator": H[:, :2], "prior": "flat", "estimators": "mmse"},
        "b": {"operator": H[:, 2:], "prior": "gaussian"},
    }
    estimates = sample_quietly(Y, parts=parts, estimators=["mmse", "predictive"], **SHORT).estimates
    assert any(key.startswith("predictive") for key in estimates)


def test_weights_may_list_the_observed_entries_as_y_does():
    seen, weights = np.arange(40) % 3 > 0, np.linspace(1, 2, 40)
    model = {"operator": {"name": "mask", "mask": seen}, "prior": "gaussian", **SHORT}
    listed = sample_quietly(Y[seen], weights=weights[seen], **model)
    assert_same_run(listed, sample_quietly(Y, weights=weights, **model))


@pytest.mark.parametrize(("likelihood", "what"), [("poisson", "link"), ("ar1", "correlation")])
def test_least_squares_refuses_what_it_would_ignore(likelihood, what):
    with pytest.raises(pk.InputError, match=f"ignores the {what}"):
        pk.solve(COUNTS, H, prior="gaussian", likelihood=likelihood, estimators="least-squares")


def test_a_masked_image_has_gaps():
    image = np.random.default_rng(0).normal(np.tri(8), 0.1)
    hidden = np.ma.masked_array(np.where(np.eye(8), -999, image), np.eye(8))
    runs = [sample_quietly(y, recipe="image", **SHORT) for y in (hidden, hidden.filled(np.nan))]
    assert_same_run(*runs)


def test_change_points_know_a_link_by_its_instance():
    runs = [
        sample_quietly(COUNTS, recipe="change-points", likelihood=each, **SHORT)
        for each in ("poisson", Poisson())
    ]
    assert_same_run(*runs)


@pytest.mark.parametrize("keep", [np.array([0]), np.int64(0), pd.Index([0])], ids=repr)
def test_kept_columns_get_their_own_estimates_or_none(keep):
    estimators = ["hpd-band", StandardDeviation()]
    recipe = {"name": "regression", "keep": keep}
    result = sample_quietly(Y, H, recipe=recipe, estimators=estimators, **SHORT)
    assert result.settings["kept"] == [0]
    lower, upper = result.estimates["hpd-band"][:, 0]
    assert lower < result.draws["x"][..., 0].mean() < upper
    assert result.estimates["sd"][0] == pytest.approx(result.draws["x"][..., 0].std(), rel=0.02)


def test_keeping_every_column_leaves_nothing_to_the_prior():
    recipe = {"name": "regression", "keep": [0, 1, 2, 3]}
    result = sample_quietly(Y, H, recipe=recipe, prior="l1-ball", **SHORT)
    assert result.settings["prior"]["name"] == "flat"


def test_steps_ahead_on_business_days_follow_their_dates():
    days = pd.bdate_range("2024-01-01", periods=40)
    y = pd.Series(10.0 * days.day_of_week + 0.1 * H[:, 0], days)
    week = {"name": "seasonal", "period": 7, "harmonics": 2}
    forecast = sample_quietly(y, week, prior="flat", intercept=True, **SHORT).predict(7)
    np.testing.assert_allclose(forecast["mean"], 10 * forecast.index.day_of_week, atol=0.2)


def test_a_forecast_crosses_the_change_to_summer_time():
    days = pd.date_range("2024-03-01", periods=42, tz="Europe/Berlin")
    y = pd.Series(np.arange(40) + 0.1 * H[:, 0], days[:40])
    forecast = sample_quietly(y, "polynomial", prior="flat", **SHORT).predict(2)
    assert list(forecast.index) == list(days[40:])
    np.testing.assert_allclose(forecast["mean"], [40, 41], atol=0.2)


def test_each_part_is_continued_in_its_own_time():
    steps = np.arange(46)
    truth = 0.1 * steps + 3 * np.cos(steps * np.pi / 6)
    parts = {
        "trend": {"operator": {"name": "polynomial", "times": 2000 + steps[:40] / 12}},
        "season": {"operator": {"name": "seasonal", "period": 12, "harmonics": 1}},
    }
    parts = {name: part | {"prior": "flat"} for name, part in parts.items()}
    result = sample_quietly(truth[:40] + 0.05 * H[:, 0], parts=parts, **SHORT)
    np.testing.assert_allclose(result.predict(6)["mean"], truth[40:], atol=0.1)
    with pytest.raises(pk.InputError, match="count time differently"):
        result.predict([2004.0])
    with pytest.raises(pk.InputError, match="whole result"):
        result.parts["trend"].predict(2)


def test_correlated_noise_is_forgotten_by_the_date_of_a_new_row():
    days = pd.date_range("2024-01-01", periods=40)
    noise = {"name": "ar1", "noise_sd": 1, "correlation": 0.9}
    y, table = pd.Series(Y + 2 * (np.arange(40) == 39), days), pd.DataFrame(H, days)
    result = sample_quietly(y, table, prior="flat", likelihood=noise, **SHORT)
    dates = pd.to_datetime(["2024-02-10", "2024-02-14", "2034-01-01", "2024-01-05"])
    means = result.predict(pd.DataFrame(np.zeros((4, 4)), dates))["mean"]
    left = y.iloc[-1] - result.fit[0, -1]
    np.testing.assert_allclose(means, [0.9 * left, 0.9**5 * left, 0, 0], atol=1e-9)


def test_a_stack_is_not_continued():
    stack = {"name": "stack", "of": [H[:20], H[20:]]}
    with pytest.raises(pk.InputError, match="cannot be continued"):
        sample_quietly([Y[:20], Y[20:]], stack, prior="flat", **SHORT).predict(H[:2])


def test_the_times_to_predict_come_from_the_named_column(tmp_path, capsys):
    y = pd.Series(np.arange(40) + 0.1 * H[:, 0], np.arange(1980, 2020))
    sample_quietly(y, "polynomial", prior="flat", **SHORT).save(tmp_path / "run.nc")
    (tmp_path / "new.csv").write_text("id;Year\n1;2020\n2;2025\n")
    with pytest.raises(SystemExit, match="0"):
        main(["predict", *(str(tmp_path / n) for n in ("run.nc", "new.csv")), "--set=index=year"])
    found = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=0)
    assert found["mean"].round().to_dict() == {2020: 40, 2025: 45}


def test_each_solver_has_its_intercept_under_weights_whatever_its_label():
    ridges = [{"name": "ridge", "penalty": each, "label": f"at {each}"} for each in (0.5, 50.5)]
    model = {"prior": "gaussian", "estimators": ridges, "intercept": True}
    plain, weighted = (pk.solve(Y + 3, H + 5, **model, weights=w).estimates for w in (None, 1))
    for key in ("at 0.5", "at 50.5", "at 0.5.intercept", "at 50.5.intercept"):
        np.testing.assert_allclose(weighted[key], plain[key], rtol=1e-6)
    assert weighted["intercept"] == pytest.approx(plain["at 0.5.intercept"])


def test_trials_are_matched_by_label_as_weights_are():
    table = pd.DataFrame({"x": H[:, 0], "k": COUNTS, "n": 100 + np.arange(40)})
    rows = table.sort_values("x")
    model = {"operator": rows[["x"]], "prior": "gaussian", **SHORT}
    noise = {"name": "binomial", "trials": table["n"]}
    for y, batch in ((rows["k"], {}), (rows[["k", "k"]], {"batch_axis": 1})):
        result = sample_quietly(y, likelihood=noise, **batch, **model)
        assert result.settings["likelihood"]["trials"] == rows["n"].tolist()


def test_the_replicates_of_a_batch_begin_with_chain_and_draw():
    model = {"prior": "gaussian", "estimators": "predictive", "batch_axis": 0, **SHORT}
    tree = sample_quietly(np.array([Y, 2 * Y, 3 * Y]), H, **model).to_datatree()
    for group in ("log_likelihood", "posterior_predictive"):
        assert tree[group]["y"].shape == (1, 50, 3, 40)


def test_parts_share_the_probability_of_the_summarys_interval():
    def parts(*probabilities):
        own = [p and {"name": "interval", "probability": p} for p in probabilities]
        pairs = zip("ab", (H[:, :2], H[:, 2:]), own, strict=True)
        return {n: {"operator": h, "prior": "flat", "estimators": e} for n, h, e in pairs}

    result = sample_quietly(Y, parts=parts(None, 0.5), **SHORT)
    assert result.level == 0.5
    quartiles = np.quantile(result.draws["a.x"], [0.25, 0.75], axis=(0, 1))
    np.testing.assert_allclose(result.estimates["a.interval"], quartiles)
    with pytest.raises(pk.InputError, match="one probability"):
        pk.sample(Y, parts=parts(0.8, 0.5))


@pytest.mark.parametrize(("key", "own"), [("estimators", "mmse"), ("proposal", "gibbs")])
def test_a_choice_that_serves_no_part_is_refused(key, own):
    with pytest.raises(pk.InputError, match=f"every part names its own {key}"):
        pk.sample(Y, parts={"a": {"operator": H, "prior": "laplace", key: own}}, **{key: "other"})


DAYS = pd.date_range("2024-01-01", periods=40)


@pytest.mark.parametrize("times", [DAYS.tz_localize("Asia/Tokyo"), DAYS.date, list(DAYS.values)])
def test_a_checkpoint_holds_dates_and_the_names_of_a_parts_columns(times, tmp_path):
    table = xr.DataArray(H[:, :2], {"name": ["u", "v"]}, ("row", "name"))
    parts = {
        "trend": {"operator": {"name": "polynomial", "times": times}, "prior": "flat"},
        "table": {"operator": table, "prior": "flat"},
    }
    first = sample_quietly(Y, parts=parts, checkpoint=tmp_path / "run", **SHORT)
    with warnings.catch_warnings(action="ignore", category=pk.ConvergenceWarning):
        again = pk.resume(tmp_path / "run")
    assert_same_run(first, again)
    assert again.parts["table"].labels == ("u", "v")


@pytest.mark.parametrize("likelihood", ["gaussian", "ar1"])
def test_parts_that_fit_y_exactly_together_make_jeffreys_improper(likelihood):
    parts = {name: {"operator": H[:7], "prior": "gaussian"} for name in "ab"}
    noise = {"name": likelihood, "noise_sd": "jeffreys"}
    with pytest.warns(pk.ConvergenceWarning) as caught:
        pk.sample(Y[:7], parts=parts, likelihood=noise, **SHORT)
    assert sum("fit y exactly" in str(each.message) for each in caught) == 1


def test_correlation_vanishes_over_a_long_gap():
    y, matrix = pd.Series(Y[:6], [0, 1, 2, 1000, 1001, 1002]), H.T[[0, 1, 2, 3, 0, 1]]
    noise = {"name": "ar1", "noise_sd": 1, "correlation": 0.15}
    prior = {"name": "gaussian", "sd": 1}
    result = pk.sample(y, matrix, prior=prior, likelihood=noise, proposal="block-gibbs", seed=0)
    covariance = matrix @ matrix.T + 0.15 ** np.abs(np.subtract.outer(*[y.index.to_numpy()] * 2))
    exact = matrix.T @ np.linalg.solve(covariance, y)
    np.testing.assert_allclose(result.estimates["mmse"], exact, atol=4.5 / 4000**0.5)


def test_lp_holds_the_prior_of_the_intercept_under_a_link():
    model = {"prior": {"name": "gaussian", "sd": 1}, "likelihood": "bernoulli", "intercept": True}
    y, matrix = Y[:8] > 0, H[:8] - H[:8].mean(axis=0)
    chain = Chain(build_model(y, matrix, **model), np.random.default_rng(0), 0)
    mean, sd = chain.model.intercept_prior
    gaps = []
    for level in (mean, mean + 2 * sd):
        chain.state.arrays["centred_intercept"][...] = level
        chain.posterior.mark_moved()
        gaps.append(chain.joint.call_log_density() - special.log_expit((2 * y - 1) * level).sum())
    assert gaps[1] - gaps[0] == pytest.approx(-2)


def test_kept_columns_are_counted_in_the_table_and_stay_positive():
    table = pd.DataFrame(H, columns=list("abcd")).assign(site="one")[["site", *"abcd"]]
    recipe = {"name": "regression", "keep": 4}
    result = sample_quietly(Y, table, recipe=recipe, positive=True, **SHORT)
    assert [result.labels[k] for k in result.settings["kept"]] == ["d"]
    assert result.draws["x"].min() >= 0


@pytest.mark.parametrize("estimator", ["map", {"name": "frechet-mean", "of": "fit"}], ids=str)
def test_keep_refuses_estimators_that_would_leave_its_columns_out(estimator):
    with pytest.raises(pk.InputError, match="leave the kept columns out"):
        pk.sample(Y, H, recipe={"name": "regression", "keep": 0}, estimators=estimator)
