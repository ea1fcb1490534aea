"""A run whose length is left out goes on until it converges."""

from concurrent import futures
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

import priorkit as pk
from priorkit._execution import checkpoint, drive, execution
from truths import assert_mean, assert_same_run, sample_quietly

#: The posterior is N(y / 2, I / 2), which steps this short cross slowly.
SLOW = {
    "prior": {"name": "gaussian", "sd": 1},
    "likelihood": {"name": "gaussian", "noise_sd": 1},
    "proposal": {"name": "random-walk", "step_size": 0.15},
    "seed": 0,
}
Y = np.array([1.0, -2])


@pytest.fixture(scope="module")
def grown():
    return pk.sample(Y, **SLOW)


def test_a_slow_run_grows_until_it_passes_stricter_limits(grown):
    assert not sample_quietly(Y, **SLOW, thin=1).verdict.converged
    assert grown.verdict.converged
    assert grown.verdict.smallest_ess >= 200
    assert grown.verdict.largest_rhat <= 1.03
    assert grown.draws["x"].shape == (4, 1000, 2)
    assert grown.settings["thin"] > 1
    assert grown.settings["warmup"] >= 3000
    assert grown.settings["max_seconds"] == 120
    assert_mean(grown.draws["x"], Y / 2)
    np.testing.assert_allclose(grown.estimates["mmse"], grown.draws["x"].mean(axis=(0, 1)))


def test_a_run_that_converges_at_once_is_the_run_of_fixed_length():
    model = {**SLOW, "proposal": "auto"}
    assert_same_run(pk.sample(Y, **model), pk.sample(Y, **model, draws=1000))


@pytest.mark.parametrize("length", [{"warmup": 1000}, {"draws": 1000}, {"thin": 1}])
def test_nothing_is_extended_if_any_length_is_given(length):
    with pytest.warns(pk.ConvergenceWarning, match="raise"):
        settings = pk.sample(Y, **SLOW, **length).settings
    assert [settings[key] for key in ("warmup", "draws", "thin")] == [1000, 1000, 1]
    with pytest.warns(pk.PriorkitWarning, match="max_seconds has no effect"):
        sample_quietly(Y, **SLOW, **length, max_seconds=5)


def test_it_repeats_from_its_seed_however_it_is_carried_out(grown):
    assert_same_run(grown, pk.sample(Y, **SLOW, cores=1, max_seconds=np.inf))
    with futures.ThreadPoolExecutor(2) as pool:
        assert_same_run(grown, pk.sample(Y, **SLOW, executor=pool))


def test_it_gives_up_with_the_projected_time_and_can_be_resumed(grown, tmp_path):
    path = tmp_path / "run.ckpt"
    with pytest.warns(pk.ConvergenceWarning, match=r"would take \S+ s or more.*max_seconds = 0"):
        first = pk.sample(Y, **SLOW, max_seconds=0, checkpoint=path)
    assert first.settings["thin"] == 1
    assert_same_run(pk.resume(path, max_seconds=120), grown)
    assert_same_run(pk.resume(path), grown)
    with pytest.warns(pk.PriorkitWarning, match="Going on from"):
        assert_same_run(pk.sample(Y, **SLOW, checkpoint=path), grown)
    with pytest.raises(pk.InputError, match="chose its own thin"):
        pk.sample(Y, **SLOW, thin=1, checkpoint=path)
    longer = pk.resume(path, draws=1500)
    np.testing.assert_array_equal(longer.draws["x"][:, :1000], grown.draws["x"])


@pytest.mark.parametrize("stop", [KeyboardInterrupt, drive.OutOfTime])
def test_a_stage_that_is_cut_short_leaves_the_last_whole_one(stop, grown, tmp_path, monkeypatch):
    run_chains, path = drive.run_chains, tmp_path / "run.ckpt"

    def run_half(runners, iterations, *arguments):
        later = runners[0].plan.earlier
        run_chains(runners, iterations // 2 if later else iterations, *arguments)
        if later:
            raise stop

    with monkeypatch.context() as patch:
        patch.setattr(drive, "run_chains", run_half)
        result = sample_quietly(Y, **SLOW, checkpoint=path)
    assert_same_run(result, sample_quietly(Y, **SLOW, thin=1))
    assert ("Ctrl-C" if stop is KeyboardInterrupt else "max_seconds") in str(result.verdict)
    assert checkpoint.read(path).has_grown
    assert_same_run(pk.resume(path), grown)


@attrs.frozen
class TwoWells:
    def start(self, chain, x_is_given):
        chain.x[...] = chain.rng.choice([-50, 50]) if chain.index > 1 else 100 * chain.index - 50

    def log_density(self, x):
        return -float(np.sum((np.abs(x) - 50) ** 2))


def test_chains_in_different_modes_never_pass_and_are_given_up_early(monkeypatch):
    clock, run_chains = [0.0], drive.run_chains

    def run_at_a_second_a_thousand(runners, iterations, *arguments):
        clock[0] += iterations / 1000
        run_chains(runners, iterations, *arguments)

    monkeypatch.setattr(drive, "run_chains", run_at_a_second_a_thousand)
    for module in (execution, drive):
        monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    result = sample_quietly(None, shape=1, prior=TwoWells(), chains=2, seed=0)
    assert result.verdict.largest_rhat > 1.5
    assert result.settings["thin"] > 1
    assert clock[0] < 30
    assert "would take" in str(result.verdict)


@attrs.frozen
class SlowBelowZero:
    def moves(self, chain):
        centre = chain.model.y.mean()
        kept = 0.99 if centre < 0 else 0

        def step():
            noise = ((1 - kept**2) / 3) ** 0.5 * chain.rng.normal()
            chain.x[...] = centre + kept * (chain.x - centre) + noise

        return [step]


def test_only_the_signals_that_need_it_run_longer(tmp_path):
    matrix, signals = np.ones((3, 1)), np.array([[1.0, 2, 3], [-1, -2, -4]])
    model = {**SLOW, "prior": "flat", "proposal": SlowBelowZero()}
    result = pk.sample(signals, matrix, batch_axis=0, checkpoint=tmp_path / "run.ckpt", **model)
    thins = result.settings["by_signal"]["thin"]
    assert thins[0] == 1 < thins[1] == result.settings["thin"]
    assert_mean(result.draws["x"], signals.mean(axis=1))
    assert_same_run(result, pk.resume(tmp_path / "run.ckpt", proposal=SlowBelowZero()))


def test_the_progress_bar_shows_rhat_and_ess(capsys):
    pk.sample(Y, **SLOW, progress=True)
    assert "times as long: R-hat 1.0" in (shown := capsys.readouterr().err)
    assert "ESS " in shown


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.SeedSequence, np.random.PCG64])
def test_a_seed_can_be_one_of_numpys_objects(make):
    first, again = (sample_quietly(Y, **SLOW | {"seed": make(5)}, draws=5) for _ in range(2))
    assert_same_run(first, again)
    assert_same_run(first, sample_quietly(Y, **SLOW | {"seed": first.settings["seed"]}, draws=5))


@pytest.mark.parametrize("seconds", [-1, "1", np.nan, True])
def test_a_bad_max_seconds_is_refused(seconds):
    with pytest.raises(pk.InputError, match="max_seconds"):
        pk.sample(Y, **SLOW, max_seconds=seconds)
