"""What users stored with a release opens whole. Version 0.1.0 wrote these files: never again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import priorkit as pk

STORED = Path(__file__).with_name("stored")
#: For each run, the sum of the magnitudes in each of its arrays.
SUMS = json.loads((STORED / "sums.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")


def assert_whole(result, name):
    for group, sums in SUMS[name].items():
        found = {key: np.abs(getattr(result, group)[key]).sum() for key in sums}
        assert found == pytest.approx(sums, rel=1e-9), group


@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc")), ids=lambda path: path.stem)
def test_a_result_opens(path, tmp_path):
    result = pk.load(path)
    assert_whole(result, path.stem)
    assert len(result.summary()) >= np.prod(result.shape)
    pyplot.close(result.plot())
    result.save(tmp_path / "again.nc")
    assert_whole(pk.load(tmp_path / "again.nc"), path.stem)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.ckpt")), ids=lambda path: path.stem)
def test_a_checkpoint_keeps_its_draws_and_goes_on(path, tmp_path):
    copy = shutil.copy(path, tmp_path)
    stored, extended = pk.resume(copy), pk.resume(copy, draws=20)
    assert_whole(stored, path.stem)
    for name, draws in stored.draws.items():
        np.testing.assert_array_equal(extended.draws[name][:, :8], draws)
    assert extended.stats["lp"].shape[:2] == (2, 20)
    assert np.isfinite(extended.stats["lp"]).all()
    assert np.ptp(extended.stats["lp"][:, 8:], axis=1).min() > 0


def test_a_spec_runs(tmp_path):
    for name in ("model.toml", "table.csv"):
        shutil.copy(STORED / name, tmp_path)
    result = pk.sample(**pk.read_spec(tmp_path / "model.toml"))
    assert result.draws["x"].shape == (2, 10, 6)
    assert result.labels == tuple("abcdef")
    assert set(result.estimates) == {"mmse", "half"}
    assert (tmp_path / "run.ckpt").exists()
