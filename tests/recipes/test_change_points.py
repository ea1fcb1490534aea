"""The recipe and the estimator `change-points`, and forecasts."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import priorkit as pk
from priorkit._cli import main
from priorkit_recipes._change_points._series import plain_period
from truths import sample_quietly

RNG = np.random.default_rng(0)
TIME, NOISE = np.arange(300), RNG.normal(size=300)
STEP = 3.0 * (TIME >= 170)
MONTHS = pd.date_range("2000-01-01", periods=300, freq="MS")
UNEVEN = np.cumsum(RNG.exponential(size=300))
SHORT = {"chains": 2, "warmup": 200, "draws": 300, "seed": 0}
SERIES = {
    "correlated": STEP + signal.lfilter([0.6], [1, -0.8], NOISE),
    "trend": STEP + NOISE + 0.03 * TIME,
    "season": STEP + NOISE + 3 * np.sin(2 * np.pi * TIME / 12),
    "weekly spike": STEP + NOISE + 6 * (TIME % 7 == 0),
    "outliers": STEP + NOISE + 12 * np.isin(TIME, [0, 40, 41, 120, 250]),
    "rounded": np.round(STEP / 3 + NOISE / 4),
    "clean": STEP,
    "counts": RNG.poisson(2 + 2 * STEP),
    "binary": RNG.random(300) < 0.05 + 0.3 * STEP,
    "gaps": np.where(TIME % 50 < 8, np.nan, STEP + NOISE),
    "uneven": pd.Series(STEP + NOISE + 0.05 * UNEVEN, UNEVEN),
}


@pytest.mark.parametrize("name", SERIES)
def test_one_step_is_reported_as_one(name):
    result = sample_quietly(SERIES[name], recipe="change-points", **SHORT)
    (change,) = result.table("change-points").itertuples()
    assert abs(change.position - 170) <= 3
    assert change.size > 0
    assert ("season" in result.parts) == (name in ("season", "weekly spike"))
    linked = {"counts": "negative-binomial", "binary": "bernoulli"}
    assert result.settings["likelihood"]["name"] == linked.get(name, "ar1")
    assert np.array_equal(result.y, SERIES[name], equal_nan=True)


KNOWN, SDS = 30 * np.cos(TIME**2), np.where(TIME % 3, 100, 1000)
KEYWORDS = {
    "many outliers": {"y": STEP + NOISE + 30 * (TIME**3 % 101 < 8), "missing": "unobserved"},
    "offset": {"y": STEP + NOISE + KNOWN, "offset": KNOWN},
    "weights": {"y": 100 * STEP + SDS * NOISE, "weights": 1 / SDS**2},
    "label": {"y": STEP + NOISE, "estimators": {"name": "change-points", "label": "mine"}},
}


@pytest.mark.parametrize("name", KEYWORDS)
def test_other_keywords_do_not_hide_the_step(name):
    result = sample_quietly(recipe="change-points", **KEYWORDS[name], **SHORT)
    (position,) = result.estimates["change-points"]
    assert abs(position - 170) <= 3
    assert ("outliers" in result.settings) == (name == "many outliers")


def test_the_steps_must_keep_their_estimator():
    with pytest.raises(pk.InputError, match="must include 'change-points'"):
        pk.sample(STEP, recipe="change-points", parts={"steps": {"estimators": "mmse"}})


def test_noise_alone_gives_none():
    found = [
        sample_quietly(noise, recipe="change-points", **SHORT | {"draws": 150}).estimates
        for noise in signal.lfilter([1], [1, -0.4], np.random.default_rng(1).normal(size=(20, 100)))
    ]
    assert sum(each["change-points"].size > 0 for each in found) <= 1


def test_noise_seldom_passes_for_a_season():
    noises = np.random.default_rng(2).normal(size=(200, 200))
    series = [*noises[:100], *noises[100:].cumsum(axis=1)]
    assert sum(plain_period(one) is not None for one in series) <= 2


def test_a_sure_change_that_is_spread_is_listed_once():
    y = 1.0 * (TIME >= 150) + NOISE
    y[144:156] = np.nan
    model = {"prior": "l1-ball", "intercept": True, "missing": "unobserved", "seed": 0}
    result = pk.sample(y, "cumulative-sum", estimators=["inclusion", "change-points"], **model)
    assert result.estimates["inclusion"].max() < 0.2
    (change,) = result.table("change-points").itertuples()
    assert change.lower < 146 < 154 < change.upper
    assert change.probability > 0.9


def test_changes_stream_where_draws_are_not_stored():
    y = np.random.default_rng(0).normal(size=30_000) + np.repeat([0, 1, -1.0], 10_000)
    keywords = {"estimators": "change-points", "memory_mb": 1, **SHORT}
    with pytest.warns(pk.PriorkitWarning, match="none is stored"):
        result = sample_quietly(y, "cumulative-sum", prior="l1-ball", intercept=True, **keywords)
    assert np.abs(result.estimates["change-points"] - [10_000, 20_000]).max() < 20


def test_bends():
    y = 0.1 * np.maximum(TIME - 80, 0) + 2 * STEP + NOISE
    recipe = {"name": "change-points", "bends": True}
    changes = sample_quietly(y, recipe=recipe, **SHORT).table("change-points")
    assert changes["bend"].tolist() == [1, 0]
    assert np.abs(changes["position"] - [80, 170]).max() < 10
    assert changes["size"].to_numpy() == pytest.approx([0.1, 6], rel=0.25)


def test_dates_files_and_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pd.Series(SERIES["season"], MONTHS, name="sales").rename_axis("month").to_csv("sales.csv")
    pd.Series(NOISE[:50], name="level").to_csv("calm.csv", index=False)
    (tmp_path / "later.csv").write_text("month\n2025-01-01\n2025-06-01\n")

    def run(words):
        with pytest.raises(SystemExit) as stopped:
            main(words.split())
        said = "".join(capsys.readouterr())
        assert stopped.value.code == 0, said
        return said

    short = "--set seed=0 --set warmup=200 --set draws=300"
    assert "2014-03-01" in run(f"fit change-points sales.csv {short} -o run.nc --plot run.png")
    assert "none" in run(f"fit change-points calm.csv {short} -o calm.nc --plot calm.png")
    assert pk.load("calm.nc").table("change-points").empty
    result = pk.load("run.nc")
    assert result.table("change-points").index.tolist() == ["2014-03-01"]
    assert "Date" in type(result.plot().axes[0].xaxis.get_major_formatter()).__name__
    assert "2025-02-01" in run("predict run.nc --steps 2")
    assert "2025-06-01" in run("predict run.nc later.csv")
    forecast = result.predict(12)
    assert forecast.index.equals(pd.date_range("2025-01-01", periods=12, freq="MS"))
    truth = 3 + 3 * np.sin(2 * np.pi * np.arange(300, 312) / 12)
    assert np.abs(forecast["mean"] - truth).max() < 1
    assert result.predict(["2025-06-01"])["mean"].item() == pytest.approx(forecast["mean"].iloc[5])
    with pytest.raises(pk.InputError, match="after the last datum"):
        result.predict(["2020-01-01"])


def test_a_forecast_is_that_of_the_closed_form():
    """A random walk, a covariate and AR(1) noise are jointly normal."""
    y, price, ahead = NOISE[:40].cumsum(), NOISE[100:146], np.arange(40, 46)
    parts = {
        "walk": {"operator": "cumulative-sum", "prior": {"name": "gaussian", "sd": 0.5}},
        "price": {
            "operator": pd.DataFrame({"p": price[:40]}),
            "prior": {"name": "gaussian", "sd": 1},
        },
    }
    noise = {"name": "ar1", "noise_sd": 1.2, "correlation": 0.7}
    result = pk.sample(y, parts=parts, likelihood=noise, seed=0)
    times = np.arange(46)
    joint = 0.25 * (1 + np.minimum.outer(times, times)) + np.outer(price, price)
    joint += 1.2**2 * 0.7 ** np.abs(times - times[:, None])
    gains = np.linalg.solve(joint[:40, :40], joint[:40, 40:])
    sd = np.sqrt(np.diag(joint[40:, 40:] - joint[40:, :40] @ gains))
    expected = (y @ gains)[:, None] + sd[:, None] * [0, -1.645, 1.645]
    found = result.predict(pd.DataFrame({"p": price[ahead]}))
    assert found.index.tolist() == ahead.tolist()
    assert np.all(np.abs(found.to_numpy() - expected) < 4 * 2.1 * sd[:, None] / 1000**0.5)


def test_a_smooth_trend_goes_on_and_a_blur_does_not():
    result = sample_quietly(0.5 * TIME[:60] + 0.1 * NOISE[:60], prior="smooth", **SHORT)
    forecast = result.predict(20)
    assert forecast["mean"].to_numpy() == pytest.approx(0.5 * TIME[60:80], abs=0.5)
    widths = (forecast["upper"] - forecast["lower"]).to_numpy()
    assert widths[-1] > widths[0]
    blur = {"name": "convolution", "kernel": [1, 2, 1]}
    with pytest.raises(pk.InputError, match="cannot be continued"):
        sample_quietly(NOISE[:20], blur, prior="gaussian", **SHORT).predict(2)


def test_a_run_that_began_with_the_recipes_own_lengths_is_resumed(tmp_path):
    y = np.random.default_rng(0).normal(np.repeat([0.0, 4], 40))
    model = {"recipe": "change-points", "seed": 0}
    first = pk.sample(y, **model, checkpoint=tmp_path / "run.ckpt")
    assert first.settings["draws"] < 500
    longer = pk.resume(tmp_path / "run.ckpt", draws=500)
    np.testing.assert_array_equal(longer.stats["lp"], pk.sample(y, **model, draws=500).stats["lp"])


def test_a_sure_jump_that_is_lost_in_the_wander_of_the_noise_is_not_listed():
    time = np.arange(2000)
    walk = np.cumsum(np.random.default_rng(0).normal(size=2000)) + 50 * np.sin(time / 200)
    shock, step = 9 * (time >= 500), 60 * (time >= 1400)
    estimates = sample_quietly(walk + shock + step, recipe="change-points", **SHORT).estimates
    assert estimates["steps.change-points"].tolist() == [500, 1400]
    assert estimates["change-points"].tolist() == [1400]
