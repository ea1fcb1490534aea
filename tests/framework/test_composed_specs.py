"""Models that mix components run from a spec at default lengths, converge, and find the truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import priorkit as pk

pytestmark = pytest.mark.filterwarnings("error::priorkit.ModelWarning")


@pytest.fixture
def run(tmp_path):
    def run(spec, **files):
        for name, values in files.items():
            if hasattr(values, "to_csv"):
                values.to_csv(tmp_path / f"{name}.csv")
            else:
                np.savetxt(tmp_path / f"{name}.csv", values, delimiter=",")
        (tmp_path / "model.toml").write_text("seed = 0\n" + spec)
        result = pk.sample(**pk.read_spec(tmp_path / "model.toml"))
        result.save(tmp_path / "run.nc")
        assert result.verdict.converged
        return result

    return run


def test_a_series_of_trend_season_steps_and_a_covariate(run):
    rng, t = np.random.default_rng(0), np.arange(180)
    price, trend = rng.normal(size=180), 10 + 2 * np.sin(t / 50)
    sales = trend + np.cos(t * np.pi / 6) + 3 * (t >= 100) - price + 0.3 * rng.normal(size=180)
    months = pd.date_range("2005", periods=180, freq="MS", name="month")
    spec = """
        y = { file = "shop.csv", column = "sales" }
        [parts.trend]
        prior = "smooth"
        [parts.season]
        operator = { name = "seasonal", period = 12 }
        prior = "gaussian"
        [parts.steps]
        operator = "cumulative-sum"
        prior = "l1-ball"
        [parts.price]
        operator = { file = "shop.csv", columns = ["price"] }
        prior = "flat"
    """
    table = run(spec, shop=pd.DataFrame({"sales": sales, "price": price}, months)).summary()
    assert list(table.query("inclusion > 0.5").index) == ["steps.2013-05-01"]
    for name, truth in (("steps.2013-05-01", 3), ("price.price", -1), ("season.cos 1", 1)):
        assert abs(table.at[name, "mean"] - truth) < 4 * table.at[name, "sd"]


def test_a_spectrum_of_positive_lines_on_a_smooth_baseline(run):
    rng, t, lines = np.random.default_rng(0), np.arange(400), np.zeros(400)
    lines[[60, 150, 158, 290]] = 3, 2, 1.5, 1
    shape = signal.windows.gaussian(21, 2)
    y = np.convolve(lines, shape, "same") + 2 * np.exp(-t / 250) + 0.05 * rng.normal(size=400)
    spec = """
        y = "spectrum.csv"
        [parts.lines]
        operator = { name = "convolution", kernel = "shape.csv" }
        prior = "l1-ball"
        positive = true
        [parts.baseline]
        prior = "smooth"
    """
    found = run(spec, spectrum=y, shape=shape).parts["lines"]
    assert found.draws["x"].min() == 0
    np.testing.assert_array_equal(found.estimates["inclusion"] > 0.5, lines > 0)


def test_a_blurred_square_wave(run):
    wave, blur = np.tile(np.repeat([0.0, 1], 50), 3), signal.windows.gaussian(25, 4) / 10
    y = np.convolve(wave, blur, "same") + 0.02 * np.random.default_rng(0).normal(size=300)
    spec = """
        y = "wave.csv"
        prior = "l1-ball"
        [operator]
        name = "product"
        of = [{ name = "convolution", kernel = "blur.csv" }, "cumulative-sum"]
    """
    inclusion = run(spec, wave=y, blur=blur).estimates["inclusion"]
    np.testing.assert_array_equal(np.flatnonzero(inclusion > 0.5), [50, 100, 150, 200, 250])


def test_two_instruments_of_different_noise(run):
    rng, x, blur = np.random.default_rng(0), np.zeros(100), signal.windows.gaussian(21, 3) / 7.5
    x[[20, 26, 70]] = 2, -1.5, 1
    sharp, blurred = rng.normal(x, 0.5), rng.normal(np.convolve(x, blur, "same"), 0.01)
    spec = """
        y = ["sharp.csv", "blurred.csv"]
        prior = "l1-ball"
        [operator]
        name = "stack"
        of = ["identity", { name = "convolution", kernel = "blur.csv" }]
    """
    result = run(spec, sharp=sharp, blurred=blurred, blur=blur)
    np.testing.assert_array_equal(result.estimates["inclusion"] > 0.5, x != 0)
    for number, truth in ((1, 0.5), (2, 0.01)):
        level = result.draws[f"likelihood.noise_sd_{number}"]
        assert abs(level.mean() - truth) < 4 * level.std()


@pytest.mark.parametrize(
    ("edges", "patterns"),
    [
        ('"total-variation"', "l1-ball"),
        pytest.param(
            '{name="smooth-lp", analysis="gradient"}', "student-t", marks=pytest.mark.deep
        ),
    ],
)
def test_an_image_of_cartoon_and_texture_under_one_blur(run, edges, patterns):
    (i, j), blur = np.indices((32, 32)), np.outer([1, 4, 1], [1, 4, 1]) / 36
    cartoon = 1.0 * ((i - 13) ** 2 + (j - 11) ** 2 < 64)
    texture = 0.3 * np.cos(np.pi * (j + 0.5) * 3 / 8) * np.cos(np.pi * (i + 0.5) / 4) * (j >= 16)
    y = np.random.default_rng(0).normal(signal.convolve(cartoon + texture, blur, "same"), 0.05)
    spec = f"""
        y = "image.csv"
        operator = {{ name = "convolution", kernel = "blur.csv" }}
        [parts.cartoon]
        prior = {edges}
        [parts.texture]
        basis = "block-dct"
        prior = "{patterns}"
    """
    parts = run(spec, image=y, blur=blur).parts
    for name, truth in (("cartoon", cartoon), ("texture", texture)):
        assert np.std(parts[name].estimates["mmse"] - truth) < 0.5 * truth.std()
