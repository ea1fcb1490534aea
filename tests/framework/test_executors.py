"""Draws made elsewhere equal the local ones."""

import multiprocessing
import os
import signal
import sys
from concurrent import futures

import attrs
import cloudpickle
import numpy as np
import pytest
from distributed import Client, LocalCluster

import priorkit as pk
from priorkit._cli import main
from priorkit._execution import remote_chains as _remote_chains
from truths import assert_same_run

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")
cloudpickle.register_pickle_by_value(sys.modules[__name__])

RNG = np.random.default_rng(0)
H = RNG.normal(size=(12, 4))
SIGNALS = RNG.normal(size=(5, 12))
RUN = {"warmup": 100, "draws": 100, "seed": 0}


@attrs.frozen
class Fatal:
    """A normal prior that kills the first worker to use it for long."""

    marker: str
    home: int
    calls: list = attrs.field(factory=list, init=False)

    def log_density(self, x):
        self.calls.append(None)
        if os.getpid() != self.home and len(self.calls) > 300 and not os.path.exists(self.marker):
            open(self.marker, "x").close()
            os.kill(os.getpid(), signal.SIGKILL)
        return -float(x @ x) / 2


@attrs.frozen
class Correlation:
    needs_draws = False

    def estimate(self, run):
        return run.model.operator.adjoint(run.model.y)


class CountingPool(futures.ProcessPoolExecutor):
    sent = 0

    def submit(self, function, *arguments):
        self.sent += any(isinstance(argument, bytes) for argument in arguments)
        return super().submit(function, *arguments)


def new_pool(workers):
    return CountingPool(workers, mp_context=multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def test_a_process_pool_gets_the_model_once_and_gives_the_local_draws(monkeypatch):
    monkeypatch.setattr(_remote_chains, "LONGEST_STRETCH", 0)
    model = {"prior": "horseshoe", "batch_axis": 0, **RUN, "thin": 30}
    with new_pool(1) as pool:
        assert_same_run(
            pk.sample(SIGNALS, H, executor=pool, **model), pk.sample(SIGNALS, H, **model)
        )
        assert pool.sent == 1
        solved = pk.solve(
            SIGNALS, H, prior="flat", estimators=Correlation(), batch_axis=0, executor=pool
        )
    np.testing.assert_allclose(solved.estimates["Correlation"], SIGNALS @ H)


def test_a_thread_pool_gives_the_local_draws():
    model = {"prior": "gaussian", "proposal": "nuts", **RUN}
    with futures.ThreadPoolExecutor(3) as pool:
        remote = pk.sample(SIGNALS[0], H, executor=pool, **model)
    assert_same_run(remote, pk.sample(SIGNALS[0], H, **model))


def test_a_broken_process_pool_is_a_clear_error(tmp_path):
    prior = Fatal(str(tmp_path / "killed"), os.getpid())
    with new_pool(1) as pool, pytest.raises(pk.SamplingError, match="worker failed"):
        pk.sample(SIGNALS[0], H, prior=prior, executor=pool, **RUN)


@pytest.mark.xdist_group("dask")
def test_dask_survives_a_killed_worker(client, tmp_path):
    prior = Fatal(str(tmp_path / "killed"), os.getpid())
    remote = pk.sample(SIGNALS[0], H, prior=prior, executor=client.get_executor(), **RUN)
    assert (tmp_path / "killed").exists()
    assert_same_run(remote, pk.sample(SIGNALS[0], H, prior=prior, **RUN))


@pytest.mark.xdist_group("dask")
def test_the_command_line_reaches_a_dask_scheduler(client, tmp_path):
    spec, output = tmp_path / "model.toml", tmp_path / "run.nc"
    spec.write_text(f'y = {SIGNALS[0].tolist()}\nprior = "l1-ball"\nseed = 0')
    with pytest.raises(SystemExit, match="0"):
        main(["sample", str(spec), "-o", str(output), "--scheduler", client.scheduler.address])
    assert_same_run(pk.load(output), pk.sample(**pk.read_spec(spec)))
