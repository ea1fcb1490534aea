"""Places where two features meet."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import priorkit as pk
from priorkit._cli import main
from priorkit_standard import Poisson, StandardDeviation
from truths import assert_same_run, sample_quietly

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")
RNG = np.random.default_rng(0)
H = RNG.normal(size=(40, 4))
Y, COUNTS = H @ [2, 0, 0, -1] + 0.1 * RNG.normal(size=40), RNG.poisson(np.exp(3 + H[:, 0] / 2))
SHORT = {"chains": 1, "warmup": 50, "draws": 50, "seed": 0}


def test_a_dotted_key_on_the_command_line_reaches_its_table(tmp_path):
    pd.DataFrame(H).add_prefix("c").assign(y=Y).to_csv(tmp_path / "data.csv", index=False)
    keys = ["--set", "prior=laplace", "--set", "prior.scale=0.7", "--set", "chains=1"]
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


def test_least_squares_refuses_a_link():
    with pytest.raises(pk.InputError, match="ignores the link"):
        pk.solve(COUNTS, H, prior="gaussian", likelihood="poisson", estimators="least-squares")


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
