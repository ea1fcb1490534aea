"""A program written against a release keeps working. Never edit what a release recorded."""

import hashlib
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import priorkit as pk
import priorkit_ext
from priorkit._run.arguments import FIRST_LENGTHS
from released import interface

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text()) for path in sorted(HERE.glob("interface-*.json"))]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
HOOKS = {
    **dict.fromkeys(["priors", "likelihoods", "hyperpriors", "proposals", "estimators"], ()),
    **dict.fromkeys(["operators", "bases", "demos"], ()),
    "default_likelihood": ("prior",),
    "default_hyperprior": ("support", "typical", "power"),
    "default_estimators": ("model",),
    "plot": ("result", "figure"),
}

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=range(len(RELEASES)))


def breaks(old, new):
    """Say how a call that fitted the old signature would not mean the same under the new."""
    # A class that is a default may move from one private module to another.
    old, new = (
        json.loads(re.sub(r"priorkit(\._\w+)[\w.]*\.", "", json.dumps(s))) for s in (old, new)
    )
    before, after = ([name for name, kind, _ in each if kind in POSITIONAL] for each in (old, new))
    found = [] if after[: len(before)] == before else [f"positions: {before} became {after}"]
    defaults = {name: default for name, _, default in new}
    for name, kind, default in old:
        if not kind.startswith("VAR") and (
            name not in defaults or default not in (None, defaults[name])
        ):
            found.append(f"{name}={default} is gone")
    known = {name for name, _, _ in old}
    return found + [
        f"{name} is new and required"
        for name, kind, default in new
        if name not in known and default is None and not kind.startswith("VAR")
    ]


def test_names_and_signatures_stay(release):
    now = interface.names()
    assert release["names"].keys() - now.keys() == set()
    # Left out, the lengths of a run still begin at their old defaults, and may now grow.
    for parameter in now["priorkit:sample"]:
        if parameter[0] in FIRST_LENGTHS and parameter[2] == "None":
            parameter[2] = repr(FIRST_LENGTHS[parameter[0]])
    changes = {name: breaks(old, now[name]) for name, old in release["names"].items() if old}
    assert {name: found for name, found in changes.items() if found} == {}


def test_the_comparison_sees_a_break(release):
    old = release["names"]["priorkit:sample"]
    assert breaks(old, [each for each in old if each[0] != "seed"])
    assert breaks(old, [old[1], old[0], *old[2:]])
    assert breaks(old, [*old, ["more", "KEYWORD_ONLY", None]])


def test_components_keep_their_keys_and_capabilities(release):
    now = interface.components()
    for name, old in release["components"].items():
        assert old["keys"].items() <= now[name]["keys"].items(), name
        assert set(old["offers"]) <= set(now[name]["offers"]), name
        added = now[name]["keys"].keys() - old["keys"].keys()
        assert "required" not in [now[name]["keys"][key] for key in added], name


def test_commands_keep_their_flags(release):
    now = interface.flags()
    for command, flags in release["flags"].items():
        assert set(flags) <= set(now[command]), command


def test_hooks_keep_their_arguments(release):
    from priorkit._registry.registry import registry

    for name, arguments in HOOKS.items():
        assert getattr(registry().hook, f"priorkit_{name}").spec.argnames == arguments
    assert inspect.signature(pk.hookimpl).parameters.keys() >= {"tryfirst", "trylast"}


def test_native_declarations_stay_in_their_order(release):
    folder = Path(priorkit_ext.__file__).parent
    now = [line for path in sorted(folder.rglob("*.pxd")) for line in interface.declarations(path)]
    for name, old in release["native"].items():
        assert (folder / f"{name}.pxd").exists()
        remaining = iter(now)
        assert [line for line in old if line not in remaining] == [], name


def test_every_native_name_can_be_cimported_where_it_was(release, tmp_path):
    lines = [
        f"from priorkit_ext.{module} cimport {name} as {module}_{name}"
        for module, old in release["native"].items()
        for name in interface.cimportable(old)
    ]
    assert len(lines) > 60
    (tmp_path / "probe.pyx").write_text("\n".join(lines))
    command = [sys.executable, "-m", "cython", "-I", priorkit_ext.include_directory(), "probe.pyx"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_sample_plugin_that_we_build_is_the_released_one(release):
    """tests/kit/test_installation.py builds it. To change it, first keep a copy to build too."""
    sample = HERE.parents[1] / "docs" / "examples" / "sample-plugin"
    files = [sample / "meson.build", *sorted(sample.glob("priorkit_sample/*.py*"))]
    text = "".join(path.read_text("utf-8") for path in files)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "1e02d5ce100887e7"
