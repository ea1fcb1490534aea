"""Diagnostics against ArviZ, and results through a file and the command line."""

import json
from importlib import resources

import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats

import priorkit as pk
from priorkit._cli import main
from priorkit._results.diagnostics import ess_and_rhat, quantiles
from truths import assert_same_run

DIABETES = resources.files("priorkit_l1ball") / "examples" / "diabetes.toml"


@pytest.mark.parametrize("length", [11, 200, 501])
def test_diagnostics_equal_those_of_arviz(length):
    noise = np.random.default_rng(0).normal(size=(3, length + 1))
    white, walk = noise[:, 1:], noise[:, 1:].cumsum(axis=1)
    apart, tied = white + np.arange(3)[:, None], np.maximum(white, 0.5)
    draws = np.stack([white, walk, apart, tied, np.diff(noise), white + noise[:, :-1]], axis=2)
    ess, rhat = ess_and_rhat(draws)
    np.testing.assert_allclose(ess, array_stats.ess(draws, chain_axis=0, draw_axis=1))
    np.testing.assert_allclose(rhat, array_stats.rhat(draws, chain_axis=0, draw_axis=1))


def test_quantiles_equal_those_of_numpy():
    rng = np.random.default_rng(0)
    rows = rng.exponential(size=(603, 300)) * (rng.random((603, 300)) < np.linspace(0, 0.2, 300))
    for signed in (rows, -rows):
        np.testing.assert_allclose(
            quantiles(signed, [0.05, 0.9]), np.quantile(signed, [0.05, 0.9], 0)
        )


def run(capsys, *arguments, status=0):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    printed = capsys.readouterr()
    assert stopped.value.code == status, printed.err
    return printed.out + printed.err


def test_from_a_spec_to_a_summary_and_a_picture(capsys, tmp_path):
    path = tmp_path / "run.nc"
    assert "Converged" in run(capsys, "sample", DIABETES, "-o", path)
    direct, loaded = pk.sample(**pk.read_spec(DIABETES)), pk.load(path)
    assert_same_run(loaded, direct)
    assert (loaded.settings, loaded.verdict) == (direct.settings, direct.verdict)
    assert loaded.summary().equals(direct.summary())

    rows = {
        row["name"]: row for row in json.loads(run(capsys, "summary", path, "--json"))["summary"]
    }
    assert min(rows[name]["inclusion"] for name in ("bmi", "ltg", "map")) > 0.99
    assert rows["age"]["inclusion"] < 0.2

    run(capsys, "plot", path, "-o", tmp_path / "run.png")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")

    with xr.open_datatree(path) as tree:
        assert (tree.attrs["format_version"], tree.attrs["seed"]) == (1, "0")
        assert "numpy" in json.loads(tree.attrs["versions"])
        bmi = tree["posterior"]["x"].sel(x_dim_0="bmi")
        assert bmi.dims == ("chain", "draw")
        assert array_stats.ess(bmi.to_numpy()) == pytest.approx(rows["bmi"]["ess"])


def test_the_nile_demo_finds_1899(capsys, tmp_path):
    assert run(capsys, "demo", "nile", "-o", tmp_path).splitlines()[2].startswith("1899")
    assert (tmp_path / "nile.png").exists()


def test_list_and_describe(capsys):
    assert "l1-ball" in run(capsys, "list")
    assert "zero_fraction" in run(capsys, "describe", "l1-ball")
    assert "noise_sd" in run(capsys, "describe", "likelihood:gaussian")


def test_errors_are_one_message(capsys, tmp_path):
    (tmp_path / "model.toml").write_text('y = [1, 2]\nprior = "laplas"')
    for arguments, message in [
        (["sample", tmp_path / "model.toml"], "Did you mean 'laplace'"),
        (["sample", tmp_path / "absent.toml"], "cannot read"),
        (
            ["sample", DIABETES, "-o", tmp_path / "no" / "run.nc", "--warmup", 10**10],
            "cannot write",
        ),
        (["summary", tmp_path / "model.toml"], "cannot read"),
        (["describe", "gaussian"], "prior:gaussian"),
    ]:
        printed = run(capsys, *arguments, status=1)
        assert printed.startswith("Error: ")
        assert message in printed
