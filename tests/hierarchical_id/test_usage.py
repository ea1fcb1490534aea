"""The prior as a user meets it."""

import numpy as np
import pytest
import pywt.data
from scipy import ndimage, stats

import priorkit as pk
from priorkit_hierarchical_id._spiky import Spiky
from truths import sample_quietly

SIGNAL = pywt.data.demo_signal("Blocks", 256)
NOISE = np.random.default_rng(0).standard_normal(256)
HAAR = {"name": "wavelet", "wavelet": "haar"}
SHORT = {"chains": 1, "warmup": 150, "draws": 150, "seed": 0, "cores": 1}


def error(estimate):
    return np.sqrt(np.mean((estimate - SIGNAL) ** 2))


def estimate(method, y, operator=None, **model):
    model = {"prior": "hierarchical-id", "basis": HAAR, **model}
    if method == "mmse":
        return sample_quietly(y, operator, **model, **SHORT).estimates["mmse"]
    return pk.solve(y, operator, **model, estimators=method).estimates[method]


METHODS = pytest.mark.parametrize("method", ["mmse", "variational-bayes", "em"])


@METHODS
@pytest.mark.parametrize("tree", [False, True])
@pytest.mark.parametrize("concentration", [2, "unit-mass"])
def test_denoising_removes_noise(method, tree, concentration):
    prior = {"name": "hierarchical-id", "tree": tree, "concentration": concentration}
    likelihood = {"name": "gaussian", "noise_sd": 0.5}
    assert error(estimate(method, SIGNAL + 0.5 * NOISE, prior=prior, likelihood=likelihood)) < 0.45


@METHODS
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_change_nothing_else(method, unit):
    plain, scaled = (estimate(method, (SIGNAL + 0.3 * NOISE) * each) for each in (1, unit))
    assert error(scaled / unit) == pytest.approx(
        error(plain), rel=0.15 if method == "mmse" else 1e-3
    )


@METHODS
def test_spikes_and_gaps_are_mended(method):
    rng = np.random.default_rng(1)
    truth = pywt.data.demo_signal("HeaviSine", 512)
    y = truth + 0.1 * rng.standard_normal(512) + rng.normal(0, 5, 512) * (rng.random(512) < 0.05)
    mask = {"name": "mask", "mask": rng.random(512) < 0.7}
    spiky, gaussian = (
        np.std(estimate(method, y, mask, basis="wavelet", likelihood=likelihood) - truth)
        for likelihood in ("spiky", "gaussian")
    )
    assert spiky < 0.6 * gaussian


def test_a_chain_starts_from_an_approximation():
    model = {"prior": "hierarchical-id", "basis": HAAR}
    y = SIGNAL + 0.1 * NOISE
    start = pk.solve(y, **model, estimators="em").estimates["em"]
    first = sample_quietly(y, **model, init=start, **{**SHORT, "warmup": 0}).draws["x"][0, 0]
    assert error(first) < 0.2


def test_the_floor_is_reported():
    prior = {"name": "hierarchical-id", "concentration": "unit-mass"}
    result = sample_quietly(SIGNAL + 0.5 * NOISE, prior=prior, basis=HAAR, **SHORT)
    assert result.stats["floor_fraction"].mean() > 0.2
    assert "floor of 1e-40 was reached" in str(result.verdict)
    calm = sample_quietly(NOISE, prior="hierarchical-id", **SHORT)
    assert "floor" not in str(calm.verdict)


def test_the_parents_of_a_basis_give_its_model():
    y = np.stack([SIGNAL[::32], NOISE[:8]], axis=1)
    basis = {**HAAR, "levels": 2, "channel_axis": 1}
    priors = [{"name": "hierarchical-id", "tree": t} for t in (True, [-1] * 4 + [2, 2, 3, 3])]
    np.testing.assert_array_equal(*(estimate("mmse", y, prior=p, basis=basis) for p in priors))


@METHODS
@pytest.mark.parametrize("y", [np.zeros(16), np.ones(16), np.eye(16)[3]], ids=["0", "1", "spike"])
@pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")
def test_degenerate_data_give_finite_answers(method, y):
    assert np.abs(estimate(method, y) - y).max() < 1.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tree": True}, "needs a basis"),
        ({"tree": "yes"}, "tree must be"),
        ({"tree": [-1, 0.5, 0]}, "tree must be"),
        ({"tree": [-1, 3, 0]}, "from -1 to 2"),
        ({"tree": [-1, 2, 1]}, "cycle"),
        ({"tree": [0, -1, -1]}, "cycle"),
        ({"tree": [-1, 0]}, "2 parents"),
        ({"tree": [-1, -1, 0], "concentration": "unit-mass"}, "1 has no child"),
        ({"concentration": 0}, "concentration must be"),
        ({"concentration": True}, "concentration must be"),
        ({"concentration": "unit mass"}, "unit-mass"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(np.ones(3), prior={"name": "hierarchical-id", **settings})


def test_spiky_noise_is_a_mixture_of_two_normals():
    y = np.r_[np.tile(NOISE, 8), 1e4]
    parts = [np.log(0.9) + stats.norm.logpdf(y, 0, 0.3), np.log(0.1) + stats.norm.logpdf(y, 0, 0.5)]
    found = Spiky(0.3, 0.4, 0.1).log_density(y, np.zeros(len(y)))
    assert found == pytest.approx(np.logaddexp(*parts).sum(), abs=1e-5)


@pytest.mark.deep
@pytest.mark.parametrize("concentration", [2, "unit-mass"])
def test_a_long_run_at_65536_stays_finite(concentration):
    image = pywt.data.camera()[::2, ::2] / 255
    y = image + 0.01 * np.random.default_rng(0).standard_normal(image.shape)
    prior = {"name": "hierarchical-id", "concentration": concentration}
    lengths = {**SHORT, "warmup": 0, "draws": 100, "thin": 100}
    result = sample_quietly(y, prior=prior, basis="wavelet", **lengths)
    assert all(np.isfinite(each).all() for each in [*result.draws.values(), *result.stats.values()])


def test_an_estimate_under_a_blur_is_better_than_the_data():
    truth = pywt.data.camera().reshape(32, 16, 32, 16).mean(axis=(1, 3)) / 255
    kernel = np.outer(*[np.array([1, 4, 6, 4, 1]) / 16] * 2)
    y = np.random.default_rng(0).normal(ndimage.convolve(truth, kernel, mode="wrap"), 0.01)
    blur = {"name": "convolution", "kernel": kernel, "boundary": "circular"}
    run = {"chains": 1, "warmup": 100, "draws": 100, "seed": 0}
    result = sample_quietly(y, blur, prior="hierarchical-id", basis="wavelet", **run)
    assert np.std(result.estimates["mmse"] - truth) < 0.85 * np.std(y - truth)
