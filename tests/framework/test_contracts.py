"""A malformed component is refused by the member at fault, and a sound one can have a name."""

import importlib
import inspect
import re
from pathlib import Path
from typing import Protocol

import attrs
import numpy as np
import pytest

import priorkit as pk
from priorkit import contracts
from priorkit._registry.registry import registry
from truths import assert_same_run

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")

SHORT = {"chains": 1, "warmup": 10, "draws": 10, "seed": 0}
SOUND = {
    "prior": {"log_density": lambda self, x: -float(x @ x) / 2},
    "likelihood": {"log_density": lambda self, y, fit: -float((y - fit) @ (y - fit)) / 2},
    "hyperprior": {"log_density": lambda self, value: -value, "bounds": (0, np.inf)},
    "proposal": {"moves": lambda self, chain: [lambda: None]},
    "estimators": {"estimate": lambda self, run: np.zeros(2)},
}


def run_with(kind, **members):
    component = type("Mine", (), SOUND[kind] | members)()
    if kind == "hyperprior":
        kind, component = "prior", {"name": "laplace", "scale": component}
    return pk.sample([1.0, 2], **{"prior": "laplace", kind: component}, **SHORT)


@pytest.mark.parametrize("kind", SOUND)
def test_the_required_method_is_enough(kind):
    assert run_with(kind).draws["x"].shape == (1, 10, 2)


@pytest.mark.parametrize(
    ("kind", "member", "value"),
    [
        ("prior", "lacks", "continuous"),
        ("prior", "lacks", ("continous",)),
        ("prior", "lacks", lambda self: ("continuous",)),
        ("prior", "start", 1.0),
        ("prior", "prepare", lambda self: self),
        ("prior", "refusal", "no"),
        ("prior", "log_density", lambda self, y, fit: 0.0),
        ("prior", "exact_zeros", lambda self: False),
        ("prior", "path_depth", "6"),
        ("prior", "pull_back", lambda self, latent, cotangent: cotangent),
        ("prior", "native", lambda self: None),
        ("likelihood", "log_density", lambda self, x: 0.0),
        ("likelihood", "uses_fit", "no"),
        ("likelihood", "caution", True),
        ("hyperprior", "bounds", (1, 0)),
        ("hyperprior", "bounds", 0),
        ("proposal", "needs", "prior.gradient"),
        ("proposal", "needs", ("gradient",)),
        ("proposal", "moves", lambda self, chain: lambda: None),
        ("proposal", "moves", lambda self, chain: None),
        ("proposal", "remark", "fine"),
        ("estimators", "columns", "mean"),
        ("estimators", "accumulator", 3),
        ("estimators", "estimate", lambda self: 0),
    ],
)
def test_a_malformed_member_is_named(kind, member, value):
    with pytest.raises(pk.InputError, match=rf"Mine'.*: {member} "):
        run_with(kind, **{member: value})


@pytest.mark.parametrize(
    "members",
    [
        {"lacks": ["prox"]},
        {"lacks": {"a capability of mine"}},
        {"columns": 3, "bounds": "wide", "probability": None},  # the flags of other kinds
        {"curvature": 2.0, "gradient": None, "start": None},
        {"exact_zeros": 0},
    ],
)
def test_what_does_no_harm_is_accepted(members):
    assert_same_run(run_with("prior", **members), run_with("prior"))


@pytest.fixture
def names(monkeypatch):
    for kind, entries in registry().entries.items():
        monkeypatch.setitem(registry().entries, kind, dict(entries))


def test_a_class_gets_a_name_with_no_package(names, tmp_path):
    for _ in range(2):  # a notebook's cell runs again

        @pk.register("mine")
        @attrs.frozen
        class Mine:
            scale: float = pk.parameter(support="positive", units="x")

            def log_density(self, x):
                return -float(np.abs(x).sum()) / self.scale - x.size * np.log(self.scale)

    (spec := tmp_path / "m.toml").write_text('y = [1, 2]\nprior = {name = "mine", scale = 2}')
    by_name = pk.sample(**pk.read_spec(spec), checkpoint=tmp_path / "run.ckpt", **SHORT)
    assert by_name.settings["prior"] == {"name": "mine", "scale": 2}
    assert_same_run(by_name, pk.sample([1, 2], prior=Mine(2), **SHORT))
    assert_same_run(by_name, pk.resume(tmp_path / "run.ckpt"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("laplace", type("Mine", (), SOUND["prior"])), "already has a prior"),
        (("a b", type("Mine", (), SOUND["prior"])), "whose name"),
        (("mine", type("Mine", (), SOUND["prior"])()), "takes a class"),
        (("mine", dict), "no component"),
        ((dict,), "takes a name first"),
    ],
)
def test_a_bad_registration_is_refused(names, arguments, words):
    with pytest.raises(pk.InputError, match=words):
        pk.register(*arguments)


def test_plugins_export_their_components():
    for kind, entries in registry().entries.items():
        for entry in entries.values():
            if entry.distribution == "priorkit" and entry.plugin != "core" and kind != "demo":
                package = importlib.import_module(f"priorkit_{entry.plugin}")
                assert entry.component in [getattr(package, name) for name in package.__all__]


def test_the_manual_names_every_member_of_the_contracts():
    page = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text("utf-8")
    members = list(attrs.fields_dict(contracts.Traits))
    for protocol in vars(contracts).values():
        if inspect.isclass(protocol) and Protocol in protocol.__bases__:
            methods = {name: each for name, each in vars(protocol).items() if name[0] != "_"}
            assert protocol.__doc__
            assert all(method.__doc__ for method in methods.values())
            members += methods
    assert len(members) > 60
    assert [name for name in members if not re.search(rf"`{name}\b", page)] == []
