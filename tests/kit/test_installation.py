"""A stranger's plugins, installed with pip into an environment that has only priorkit's own."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SAMPLE = HERE.parents[1] / "docs" / "examples" / "sample-plugin"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Run Python in a new environment, with the sample plugin and a newly written one in it."""
    folder = tmp_path_factory.mktemp("stranger")
    venv.create(folder / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": folder / "env", "platbase": folder / "env"})
    # It sees the present installation, so nothing is downloaded and priorkit is not compiled again.
    lines = [f"import site; site.addsitedir({path!r})\n" for path in site.getsitepackages()]
    Path(paths["purelib"], "present.pth").write_text("".join(lines))
    tools = os.pathsep.join(
        [paths["scripts"], str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    environment = {**os.environ, "PATH": tools, "CFLAGS": "-O0"}  # it compiles sooner
    environment.pop("PRIORKIT_PLUGINS", None)

    def run(*arguments):
        done = subprocess.run(
            [Path(paths["scripts"], "python"), *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    shutil.copytree(SAMPLE, folder / "sample")
    run("-m", "priorkit", "new-plugin", "my-prior")
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    run("-m", "pip", "install", *offline, "./sample", "--editable", "./priorkit-my-prior")
    return run


def test_plugins_install_and_work(run):
    """One test, so that parallel workers do not each compile the plugin."""
    listing = json.loads(run("-m", "priorkit", "list", "--json"))
    priors = {card["name"]: card for card in listing["components"] if card["kind"] == "prior"}
    assert listing["problems"] == []
    assert priors["my-prior"]["distribution"] == "priorkit-my-prior"
    assert priors["asymmetric-laplace"]["plugin"] == "sample"
    assert "nuts" in priors["hyperbolic-secant"]["proposals"]

    run(HERE / "use_sample_plugin.py")

    report = run("-m", "priorkit", "check", "hyperbolic-secant", "--only", "majorant")
    assert "1 passed, 0 failed" in report


@pytest.mark.deep
def test_plugins_pass_all_their_own_tests(run):
    assert "skipped" not in run("-m", "pytest", "priorkit-my-prior", "sample")
