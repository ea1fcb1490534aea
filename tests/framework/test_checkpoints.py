"""Checkpoints resume bit for bit, whatever stopped the run."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import priorkit as pk
from priorkit._execution import checkpoint as _checkpoint
from truths import assert_same_run

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")

RNG = np.random.default_rng(0)
H = RNG.normal(size=(12, 4))
Y = H @ [2, 0, 0, -1] + RNG.normal(size=12)
SHORT = {"chains": 2, "warmup": 60, "seed": 1}


@attrs.frozen
class Logistic:
    scale: float = pk.parameter(support="positive", units="x")

    def log_density(self, x):
        return float(np.sum(-2 * np.logaddexp(x / self.scale / 2, -x / self.scale / 2)))


@pytest.mark.parametrize(
    "operator",
    [H, H.tolist(), sparse.csr_array(H), pd.DataFrame(H, columns=list("abcd"))],
    ids=["array", "list", "sparse", "table"],
)
def test_a_run_can_be_extended(operator, tmp_path):
    model = {"prior": "l1-ball", "intercept": True, "estimators": ["mmse", "mmap"], "thin": 2}
    pk.sample(Y, operator, draws=30, checkpoint=tmp_path / "run.ckpt", **model, **SHORT)
    extended = pk.resume(tmp_path / "run.ckpt", draws=80)
    assert_same_run(extended, pk.sample(Y, operator, draws=80, **model, **SHORT))
    assert_same_run(extended, pk.resume(tmp_path / "run.ckpt"))


def test_a_thinned_batch_can_be_extended(tmp_path):
    y = RNG.normal(size=(2, 100))
    model = {"prior": "laplace", "batch_axis": 0, "memory_mb": 1, **SHORT}
    with pytest.warns(pk.PriorkitWarning, match="stored"):
        results = [
            pk.sample(y, draws=401, checkpoint=tmp_path / "run.ckpt", **model),
            pk.resume(tmp_path / "run.ckpt", draws=900),
            pk.sample(y, draws=900, **model),
        ]
    assert [result.settings["stored_every"] for result in results] == [2, 4, 4]
    assert_same_run(*results[1:])


def test_code_must_be_given_again(tmp_path):
    path, operator = tmp_path / "run.ckpt", aslinearoperator(H)
    pk.sample(Y, operator, prior=Logistic(1.0), draws=20, checkpoint=path, **SHORT)
    with pytest.raises(pk.InputError, match=r"resume\(checkpoint, operator=\.\.\.\)"):
        pk.resume(path)
    with pytest.raises(pk.InputError, match="prior"):
        pk.resume(path, operator=operator, prior=Logistic(2.0))
    assert_same_run(
        pk.resume(path, operator=operator, prior=Logistic(1.0), draws=50),
        pk.sample(Y, operator, prior=Logistic(1.0), draws=50, **SHORT),
    )


def test_changed_data_are_refused_and_the_checkpoint_is_kept(tmp_path):
    path = tmp_path / "run.ckpt"
    first = pk.sample(Y, H, prior="laplace", draws=20, checkpoint=path, **SHORT)
    before = path.read_bytes()
    with pytest.raises(pk.InputError, match="data have changed: y"):
        pk.resume(path, y=Y + 1e-12)
    with pytest.raises(pk.InputError, match="data have changed: the operator"):
        pk.sample(Y, H + 1e-8 * np.eye(12, 4), prior="laplace", draws=20, checkpoint=path, **SHORT)
    with pytest.raises(pk.InputError, match="prior = laplace"):
        pk.sample(Y, H, prior="gaussian", draws=20, checkpoint=path, **SHORT)
    assert path.read_bytes() == before
    with pytest.warns(pk.PriorkitWarning, match="Going on from"):
        again = pk.sample(Y, H, prior="laplace", draws=20, checkpoint=path, **SHORT)
    assert_same_run(first, again)


@pytest.mark.parametrize("damage", [lambda data: data[:-200], lambda data: data[:900] + data[901:]])
def test_a_damaged_checkpoint_is_refused(damage, tmp_path):
    path = tmp_path / "run.ckpt"
    pk.sample(Y, H, prior="laplace", draws=20, checkpoint=path, **SHORT)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(pk.InputError, match="damaged"):
        pk.resume(path)


def test_an_unwritable_checkpoint_is_found_first(tmp_path):
    with pytest.raises(pk.InputError, match="cannot write"):
        pk.sample(Y, H, prior="laplace", warmup=10**10, checkpoint=tmp_path / "no" / "run.ckpt")


SPEC = """
y = { file = "data.csv", column = "y" }
operator = { file = "data.csv", exclude = ["y"] }
prior = "laplace"
chains = 2
warmup = 100
draws = 1000
thin = 40
seed = 3
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spec")
    pd.DataFrame(H, columns=list("abcd")).assign(y=Y).to_csv(folder / "data.csv", index=False)
    (folder / "model.toml").write_text(SPEC)
    return folder, pk.sample(**pk.read_spec(folder / "model.toml"))


STOP_ITSELF = """
import os, signal, sys
from priorkit import _cli
from priorkit._execution import checkpoint as _checkpoint

signal.signal(signal.SIGINT, signal.default_int_handler)
save, signals = _checkpoint.Writer.save, [int(sys.argv.pop())]

def save_every_turn_then_stop(writer):
    save(writer)
    writer.due = 0
    if signals and min(runner.drawn for runner in writer._runners) > 10:
        os.kill(os.getpid(), signals.pop())

_checkpoint.Writer.save = save_every_turn_then_stop
_cli.main()
"""


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
@pytest.mark.spread(0.5)
def test_a_stopped_command_resumes_to_the_same_draws(stop, undisturbed, tmp_path):
    folder, expected = undisturbed
    path = tmp_path / "run.ckpt"
    command = ["sample", folder / "model.toml", "--checkpoint", path, str(int(stop))]
    process = subprocess.run([sys.executable, "-c", STOP_ITSELF, *command], capture_output=True)
    assert process.returncode == (130 if stop == signal.SIGINT else -stop), process.stderr
    assert 500 < _checkpoint.read(path).header["chains"][0]["iteration"] < 40_100
    assert_same_run(pk.resume(path), expected)

    data = (folder / "data.csv").read_text()
    (folder / "data.csv").write_text(data + data.splitlines()[-1])
    with pytest.raises(pk.InputError, match="data have changed"):
        pk.resume(path)
    (folder / "data.csv").write_text(data)


@pytest.mark.parametrize("name", ["format-1-l1-ball.ckpt", "format-1-laplace.ckpt"])
def test_checkpoints_of_earlier_releases_go_on(name, tmp_path):
    # If this fails, migrate the stored arrays: never write these files anew.
    path = shutil.copy(Path(__file__).with_name("stored") / name, tmp_path)
    stored, extended = pk.resume(path), pk.resume(path, draws=50)
    assert extended.draws["x"].shape == (1, 50, 3)
    np.testing.assert_array_equal(extended.draws["x"][:, :20], stored.draws["x"])
    np.testing.assert_allclose(extended.estimates["mmse"], extended.draws["x"][0].mean(axis=0))


@attrs.frozen
class Walk:
    """Stands for a proposal whose memory differs from one release to the next."""

    needs = ()
    tuned_at = []  # noqa: RUF012
    memory = ["old"]  # noqa: RUF012

    def moves(self, chain):
        tuning = chain.memory(self.memory[0])

        def step():
            tuning[...] += chain.warming_up
            self.tuned_at.append(float(tuning))
            new = chain.x + 0.2 * chain.rng.normal(size=chain.x.shape)
            if chain.log_density(new) - chain.log_density(chain.x) > -chain.rng.exponential():
                chain.x[...] = new

        return [step]


def test_a_move_whose_memory_is_missing_tunes_itself_again(tmp_path, monkeypatch):
    path, model = tmp_path / "run.ckpt", {"prior": "laplace", "proposal": Walk(), "cores": 1}
    first = pk.sample(Y, H, draws=20, checkpoint=path, **model, **SHORT)
    monkeypatch.setattr(Walk, "memory", ["new"])
    longer = pk.resume(path, draws=50, proposal=Walk())
    assert Walk.tuned_at[-1] == SHORT["warmup"]
    np.testing.assert_array_equal(longer.draws["x"][:, :20], first.draws["x"])
    np.testing.assert_allclose(longer.estimates["mmse"], longer.draws["x"].mean(axis=(0, 1)))


def test_every_checkpoint_names_its_format(tmp_path):
    pk.sample(Y, H, prior="laplace", draws=5, checkpoint=tmp_path / "run.ckpt", **SHORT)
    assert _checkpoint.read(tmp_path / "run.ckpt").header["format_version"] == 1
