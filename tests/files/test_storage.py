"""Saving never harms an earlier file, and loading never returns damaged numbers."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import priorkit as pk
from priorkit._foundations.writing import replacing


@pytest.fixture(scope="module")
def result():
    noise = {"name": "gaussian", "noise_sd": 0.5}
    return pk.sample([1.0, 2, 4], prior="gaussian", likelihood=noise, seed=0, cores=1)


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "run.nc")
    return tmp_path / "run.nc"


def test_round_trip(result, saved):
    loaded = pk.load(saved)
    assert loaded.summary().equals(result.summary())
    assert (loaded.settings, loaded.verdict) == (result.settings, result.verdict)


def test_a_file_of_format_1_opens_for_ever():
    """Version 0.1.0 wrote it, for a step in 1931 and a gap in 1910. Never write it again."""
    kept = pk.load(Path(__file__).with_name("format_1.nc"))
    assert kept.labels == kept.data_labels == tuple(range(1901, 1966))
    assert np.flatnonzero(np.isnan(kept.y)).tolist() == [9]
    assert (kept.draws["x"].shape, kept.settings["stored_every"]) == ((1, 200, 65), 2)
    assert kept.draws["intercept"].shape == kept.stats["lp"].shape == (1, 400)
    assert set(kept.estimates) == {"mmse", "sd", "interval", "inclusion"}
    sums = [kept.draws["x"].sum(), kept.draws["intercept"].sum(), kept.fit.sum()]
    assert sums == pytest.approx([820.112572301, 424.438214788, 663.717820600], rel=1e-10)
    step = kept.summary().loc["1931", ["mean", "sd", "lower", "upper", "inclusion"]]
    assert step.tolist() == pytest.approx([3.982323, 0.064215, 3.895474, 4.065553, 1], abs=1e-6)
    assert kept.verdict.converged
    assert kept.verdict.largest_rhat == pytest.approx(1.005607536)
    assert "l1-ball" in kept._repr_html_()


def test_damage_anywhere_is_found(saved):
    whole = saved.read_bytes()
    for at in np.linspace(0, len(whole) - 30, 12, dtype=int):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            saved.write_bytes(damaged)
            with pytest.raises(pk.InputError, match=r"run.nc: it is (damaged|empty)"):
                pk.load(saved)


def test_a_file_that_another_program_changed_still_opens(result, saved):
    with h5py.File(saved, "r+") as file:
        file["observed_data/y"][0] = 7
    assert pk.load(saved).y.tolist() == [7, 2, 4]


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [
        ("format_version", 99, "upgrade"),
        ("inference_library", "other", "not a result"),
        ("verdict", "[]", "damaged"),
    ],
)
def test_foreign_files(saved, attribute, value, message):
    with h5py.File(saved, "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(pk.InputError, match=message):
        pk.load(saved)


FILL_THE_DISK = """
import os, resource, sys
import priorkit as pk

result, size = pk.load(sys.argv[1]), os.path.getsize(sys.argv[1])
result.save(sys.argv[1])
for room in (100, 5000, 20000, size // 2, size - 1000, size - 5):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    try:
        result.save(sys.argv[1])
    except pk.InputError as error:
        print(error)
"""


def test_running_out_of_room_leaves_the_earlier_file(result, saved):
    run = subprocess.run(
        [sys.executable, "-c", FILL_THE_DISK, saved], capture_output=True, text=True
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.count("the earlier file is unchanged") == 6
    assert os.listdir(saved.parent) == ["run.nc"]
    np.testing.assert_array_equal(pk.load(saved).draws["x"], result.draws["x"])


def test_an_interrupted_write_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("whole")

    def interrupted():
        with replacing(path) as temporary:
            temporary.write_text("ha")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (os.listdir(tmp_path), path.read_text()) == (["a.txt"], "whole")


def test_links_and_permissions_survive(result, saved):
    link = saved.with_name("latest.nc")
    link.symlink_to(saved)
    saved.chmod(0o600)
    result.save(link)
    assert link.is_symlink()
    assert saved.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nowhere/run.nc", "there is no folder"),
        (".", "it is a folder"),
        ("pipe", "not a regular file"),
        ("model.toml", r"name it \.nc"),
        ("run.xlsx", r"name it \.nc"),
        ("n" * 300, "too long"),
    ],
)
def test_paths_that_cannot_be_written(result, tmp_path, name, message):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(pk.InputError, match=message):
        result.save(tmp_path / name)
