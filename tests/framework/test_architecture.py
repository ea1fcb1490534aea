"""The core imports and names no plugin, and no plugin imports another."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import priorkit_ext
from priorkit._chain.terms import hyperprior_term
from priorkit._registry.registry import registry
from priorkit.testing._moderate import required_settings
from priorkit_ext.engine.native import PythonHyperprior

ROOT = Path(__file__).parents[2]
ENGINE = ROOT / "cython_ext" / "priorkit_ext"
PLUGINS = sorted(path.name.removeprefix("priorkit_") for path in ROOT.glob("plugins/priorkit_*"))


def sources(*folders):
    return [
        path
        for folder in folders
        for path in folder.rglob("*")
        if path.suffix in (".py", ".pyx", ".pxd", ".pxi", ".pyi")
    ]


CORE = sources(ROOT / "framework", ENGINE / "engine") + [
    path for path in sources(ENGINE) if path.parent == ENGINE
]


def plugins_used(path):
    # The hook for recipes is spelled as the plugin that holds ours is.
    text = re.sub(r'(def |"recipe": ")priorkit_recipes', "", path.read_text())
    return set(re.findall(rf"priorkit_(?:ext\.)?({'|'.join(PLUGINS)})\b", text))


def test_the_core_imports_no_plugin():
    assert [path for path in CORE if plugins_used(path)] == []


def test_the_core_names_no_component_of_a_plugin():
    # These are also plain words, or columns of the summary.
    words = {"sd", "inclusion"}
    names = {
        name
        for entries in registry().entries.values()
        for name, entry in entries.items()
        if entry.plugin != "core"
    }
    found = [
        (path.name, node.value)
        for path in CORE
        if path.suffix == ".py"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and node.value in names - words
    ]
    assert found == []
    assert len([path for path in CORE if '"inclusion"' in path.read_text()]) == 1


@pytest.mark.parametrize("plugin", PLUGINS)
def test_a_plugin_uses_only_itself_and_the_public_core(plugin):
    for path in sources(ROOT / "plugins" / f"priorkit_{plugin}", ENGINE / plugin):
        assert plugins_used(path) <= {plugin}, path
        assert not re.search(r"\bpriorkit\._|from priorkit import _", path.read_text()), path


def test_every_extension_has_a_stub():
    assert [path for path in ENGINE.rglob("*.pyx") if not path.with_suffix(".pyi").exists()] == []


def test_the_stubs_agree_with_the_extensions(tmp_path):
    from mypy import stubtest

    paths = [path.relative_to(ENGINE.parent) for path in ENGINE.rglob("*.pyx")]
    modules = [".".join(path.with_suffix("").parts) for path in paths]
    options = ["--mypy-config-file", str(ROOT / "pyproject.toml"), "--ignore-disjoint-bases"]
    (tmp_path / "generated").write_text(r".*\.(__test__|__pyx_capi__)")
    options += ["--allowlist", str(tmp_path / "generated")]
    assert len(modules) > 10
    assert stubtest.test_stubs(stubtest.parse_options([*modules, *options])) == 0


def test_both_sides_state_the_same_abi():
    assert f"ABI = {priorkit_ext.ABI}\n" in (ENGINE / "abi.pxd").read_text()


def test_importing_the_package_and_its_commands_loads_nothing_heavy():
    script = "import sys, priorkit._cli; print({'numpy', 'pandas', 'scipy'} & set(sys.modules))"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert printed.stdout == "set()\n"


@pytest.mark.parametrize("name", ["gamma", "inverse-gamma", "exponential", "half-normal", "beta"])
def test_built_in_hyperpriors_run_without_the_gil(name):
    cls = registry().get("hyperprior", name).component
    assert not isinstance(hyperprior_term(cls(**required_settings(cls))), PythonHyperprior)
