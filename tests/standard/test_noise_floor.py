"""The default noise hyperprior under a convolution, when the model fits and when it does not."""

import warnings

import numpy as np
import pytest
from scipy import signal

import priorkit as pk
from priorkit_standard._noise_floor import unexplained_power

TIMES = np.arange(-12, 13) * np.pi / 10
RICKER, SHARPER = ((1 - 2 * t**2) * np.exp(-(t**2)) for t in (TIMES, 1.2 * TIMES))
BLUR = {"name": "convolution", "kernel": RICKER}
SHORT = {"prior": "student-t", "chains": 1, "warmup": 150, "draws": 150, "seed": 0}

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")


def spikes(rng, length):
    return rng.normal(size=length) * (rng.random(length) < 0.04)


def processed_trace():
    """Return spikes, and their nearly noiseless trace under a sharper wavelet than BLUR's."""
    rng = np.random.default_rng(0)
    x = spikes(rng, 500)
    return x, rng.normal(signal.convolve(x, SHARPER, "same"), 1e-3)


def test_the_bound_damps_the_ringing_under_a_wrong_kernel():
    x, y = processed_trace()
    with pytest.warns(pk.PriorkitWarning, match="nor white noise"):
        default = pk.sample(y, BLUR, **SHORT)
    unbounded = {"name": "gaussian", "noise_variance": {"name": "half-cauchy", "scale": 1}}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "y has power")
        chosen = pk.sample(y, BLUR, likelihood=unbounded, **SHORT)
    errors = [np.linalg.norm(result.estimates["mmse"] - x) for result in (default, chosen)]
    assert errors[0] < errors[1] / 2


def test_the_bound_stays_below_noise_that_was_only_filtered():
    rng = np.random.default_rng(0)
    noise = 0.1 * signal.convolve(rng.normal(size=540), signal.firwin(41, 0.66), "valid")
    y = rng.normal(signal.convolve(spikes(rng, 500), RICKER, "same") + noise, 1e-3)
    assert 0 < unexplained_power(y, RICKER) < noise.var()


@pytest.mark.parametrize("likelihood", ["student-t", "huber"])
def test_the_bound_serves_every_noise_model_in_any_units(likelihood):
    y = processed_trace()[1]
    with pytest.warns(pk.PriorkitWarning, match="nor white noise"):
        result = pk.sample(1e9 * y, BLUR, likelihood=likelihood, **{**SHORT, "draws": 5})
    low = result.settings["likelihood"]["noise_sd"]["low"]
    assert low == pytest.approx(1e9 * unexplained_power(y, RICKER) ** 0.5)


@pytest.mark.parametrize("snr_db", [0, 20, 40, 60, 300])
@pytest.mark.parametrize("kernel", [RICKER, np.exp(-(TIMES**2)), np.ones(7), np.ones(1)])
def test_white_noise_is_left_alone(kernel, snr_db):
    rng = np.random.default_rng(0)
    for length in 10 * [256, 2000]:
        comb = np.arange(length) % rng.integers(3, 40) == 0
        for x in (spikes(rng, length), np.cumsum(spikes(rng, length)), 1.0 * comb):
            clean = signal.convolve(x, kernel, "same")
            y = clean + clean.std() * 10 ** (-snr_db / 20) * rng.standard_t(3, length)
            assert unexplained_power(y, kernel) is None


def test_silence_is_left_alone():
    assert unexplained_power(np.zeros(300), RICKER) is None
