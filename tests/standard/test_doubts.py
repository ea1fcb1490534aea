"""Data that contradict the model raise a doubt that names the cause, and sound data do not."""

import pickle

import numpy as np
import pytest
import pywt.data
from scipy import ndimage, signal, stats

import priorkit as pk
from truths import sample_quietly

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")

RNG = np.random.default_rng(0)
H, NOISE, TIME = RNG.normal(size=(300, 5)), RNG.normal(size=300), np.arange(300)
EFFECT, STEP, SEASON = 2 * H[:, 0], 3.0 * (TIME > 150), np.sin(TIME * np.pi / 6)
CORRELATED = signal.lfilter([1], [1, -0.8], NOISE)
SERIES = {"operator": "cumulative-sum", "intercept": True}
TABLE = {"operator": H, "intercept": True}
ROBUST = {"name": "student-t", "df": 3}


def run(y, **model):
    return sample_quietly(y, **{"prior": "l1-ball", "warmup": 300, "draws": 100, "seed": 0} | model)


@pytest.mark.parametrize(
    ("y", "model", "words"),
    [
        (10 + EFFECT + NOISE, {"operator": H}, "intercept=True"),
        (20 + EFFECT + NOISE, {"operator": H + 5}, "intercept=True"),  # the columns hide most
        (10 + EFFECT + NOISE, {"operator": H, "likelihood": "huber"}, "intercept=True"),
        (CORRELATED, SERIES, "are correlated"),
        (EFFECT + CORRELATED, TABLE, "are correlated"),
        (np.where(TIME % 7, CORRELATED, np.nan), {**SERIES, "missing": "unobserved"}, "correlated"),
        (EFFECT + SEASON + NOISE, TABLE, "period of about 12"),
        (STEP + 10 * SEASON + NOISE, SERIES, "period of about 12"),  # the steps take it all up
        (EFFECT + NOISE + 9 * (TIME == 40), TABLE, 'likelihood="student-t"'),
        (EFFECT + NOISE * np.where(RNG.random(300) < 0.15, 8, 1), TABLE, "outliers"),
        (STEP + NOISE + 10 * np.isin(TIME, [40, 220]), SERIES, "outliers"),
        (EFFECT + NOISE > 0, TABLE, "only the values 0 and 1"),
        (RNG.poisson(np.exp(1 + EFFECT / 4)), TABLE, "counts"),
        (RNG.poisson(np.exp(-1.8 + 0.4 * EFFECT)), {**TABLE, "likelihood": ROBUST}, "counts"),
        (EFFECT, TABLE, "floor.*noise_sd"),
    ],
    ids=range(15),
)
def test_a_misfit_is_doubted_by_its_cause(y, model, words):
    with pytest.warns(pk.ModelWarning, match=words):
        result = run(y, **model)
    assert len(result.verdict.doubts) == 1, result.verdict.doubts


def test_the_remedies_settle_the_doubts():
    assert not run(10 + EFFECT + NOISE, **TABLE).verdict.doubts
    assert not run(STEP + NOISE + 10 * (TIME == 40), **SERIES, likelihood=ROBUST).verdict.doubts
    fixed = {"name": "gaussian", "noise_sd": 0.01}
    assert not run(EFFECT, **TABLE, likelihood=fixed).verdict.doubts
    order = np.argsort(EFFECT + 3 * NOISE)
    assert not run((EFFECT + 3 * NOISE)[order], operator=H[order]).verdict.doubts


@pytest.mark.parametrize(
    ("scene", "boundary", "padding", "doubted"),
    [
        ("reflect", "zero", 0, True),
        ("reflect", "circular", 0, True),
        ("reflect", "zero", 4, False),
        ("constant", "zero", 0, False),
        ("wrap", "circular", 0, False),
    ],
)
def test_a_boundary_that_does_not_fit_the_image(scene, boundary, padding, doubted):
    x = pywt.data.camera().reshape(64, 8, 64, 8).mean((1, 3)) / 255
    kernel = np.outer(*[stats.norm.pdf(np.arange(-4, 5), 0, 1.5)] * 2)
    y = np.random.default_rng(0).normal(ndimage.convolve(x, kernel, mode=scene), 0.01)
    result = run(
        np.pad(y, padding, constant_values=np.nan),
        operator={"name": "convolution", "kernel": kernel, "boundary": boundary},
        prior={"name": "smooth-lp", "analysis": "gradient", "groups": "isotropic"},
        missing="unobserved",
        chains=1,
        warmup=100,
        draws=5,
    )
    assert ["`boundary`" in doubt for doubt in result.verdict.doubts] == [True] * doubted


def simulated(rng):
    """Return data and their own model, of a size and kind drawn at random."""
    rows, prior = int(rng.choice([12, 30, 100, 400])), rng.choice(["l1-ball", "laplace", "steps"])
    robust = rng.random() < 0.25
    noise = rng.standard_t(3, rows) if robust else rng.normal(size=rows)
    model = {"likelihood": ROBUST if robust else "gaussian", "intercept": bool(rng.integers(2))}
    if prior == "steps":
        x = rng.laplace(0, 10 ** rng.uniform(0, 1.5), rows) * (rng.random(rows) < 3 / rows)
        return x.cumsum() + noise, {**model, "operator": "cumulative-sum"}
    matrix = rng.normal(rng.choice([0, 2]), size=(rows, rng.choice([3, 20])))
    x = rng.laplace(size=matrix.shape[1])
    x *= rng.random(x.size) < (0.2 if prior == "l1-ball" else 1)
    return matrix @ x + noise, {**model, "operator": matrix, "prior": str(prior)}


@pytest.mark.parametrize("runs", [60, pytest.param(3000, marks=pytest.mark.deep)])
def test_under_one_sound_run_in_a_hundred_is_doubted(runs):
    rng, doubts = np.random.default_rng(runs), []
    for _ in range(runs):
        y, model = simulated(rng)
        doubts += run(y, **model, draws=4, cores=1).verdict.doubts[:1]
    assert stats.binomtest(len(doubts), runs, 0.01, "greater").pvalue > 0.01, doubts


def test_doubts_are_kept_and_shown_wherever_a_verdict_is(tmp_path):
    result = run(np.c_[NOISE, 10 + NOISE], operator=H, batch_axis=1)
    (doubt,) = result.verdict.doubts
    assert doubt.startswith("Signal 1: ")
    result.save(tmp_path / "run.nc")
    result.save(tmp_path / "run.json")
    assert pk.load(tmp_path / "run.nc").verdict.doubts == (doubt,)
    assert pickle.loads(pickle.dumps(result)).verdict.doubts == (doubt,)
    for text in (repr(result), result._repr_html_(), (tmp_path / "run.json").read_text()):
        assert doubt in text


@pytest.mark.parametrize(
    "likelihood", ["gaussian", "student-t", pytest.param("huber", marks=pytest.mark.deep)]
)
@pytest.mark.parametrize("prior", ["l1-ball", "flat"])
def test_a_large_offset_hides_neither_the_noise_nor_a_slope(prior, likelihood):
    model = {"operator": np.c_[np.ones(300), H], "prior": prior, "likelihood": likelihood}
    result = run(1.7e9 + EFFECT + NOISE, **model, warmup=1000)
    right = abs(result.estimates["mmse"][1] - 2) < 5 / 300**0.5
    assert right or (
        (prior, likelihood) == ("flat", "huber") and "column 1" in result.verdict.doubts[0]
    )


@pytest.mark.parametrize("likelihood", ["gaussian", "student-t", ROBUST], ids=str)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.spread(0.4)
def test_exact_plateaus_give_their_changes(seed, likelihood):
    rng = np.random.default_rng(seed)
    y = np.repeat(100 * rng.normal(size=4).round(2), rng.integers(11, 18, 4))
    result = run(y, **SERIES, likelihood=likelihood, warmup=1000, draws=1000, thin=4)
    # Only the prior informs x[0], which passes 30 of its scales once in e^30 draws.
    assert np.all(np.abs(result.draws["x"][..., 0]) < 30 * result.draws["prior.scale"])
    assert np.abs(result.draws["x"][..., 1:]).max() < 2 * np.ptp(y)
    np.testing.assert_array_equal(result.estimates["inclusion"][1:] > 0.5, np.diff(y) != 0)
    assert "floor" in result.verdict.doubts[0]
