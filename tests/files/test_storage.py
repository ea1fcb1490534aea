"""Saving never harms an earlier file, and loading never returns damaged numbers."""

import os
import subprocess
import sys

import h5py
import numpy as np
import pytest

import priorkit as pk
from priorkit._writing import replacing


@pytest.fixture(scope="module")
def result():
    return pk.sample([1.0, 2, 4], prior="gaussian", likelihood=NOISE, seed=0, cores=1)


NOISE = {"name": "gaussian", "noise_sd": 0.5}


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "run.nc")
    return tmp_path / "run.nc"


def test_round_trip(result, saved):
    loaded = pk.load(saved)
    assert loaded.summary().equals(result.summary())
    assert (loaded.settings, loaded.verdict) == (result.settings, result.verdict)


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
