"""A broken plugin is reported by name, and costs only itself."""

import json
import sys
import textwrap
import warnings

import pytest
from matplotlib.figure import Figure

import priorkit as pk
from priorkit._cli import main
from priorkit._plots.plot import plot
from priorkit._registry import registry as _registry

GOOD = """
import priorkit

class Prior:
    'A prior for tests.'
    def log_density(self, x):
        return -float(x @ x)
"""
OFFER = "@priorkit.hookimpl\ndef {}():\n    return {}"
PROPOSAL = "class Move:\n    {}\n    def moves(self, chain): ...\n" + OFFER.format(
    "priorkit_proposals", "{{'move': Move}}"
)
BROKEN = {
    "import no_such_module": "failed to import: ModuleNotFoundError",
    "def f(:": "failed to import: SyntaxError",
    "raise SystemExit(3)": "failed to import: SystemExit",
    "": "implements no hook",
    "priorkit_abi = 0": "was built for ABI 0",
    OFFER.format("priorkit_prior", "{}"): "Did you mean 'priorkit_priors'?",
    "def priorkit_priors(): ...": "without @priorkit.hookimpl",
    "def priorkit_prior(): ...": "without @priorkit.hookimpl",
    "@priorkit.hookimpl\ndef priorkit_priors(model): ...": "could not be registered",
    OFFER.format("priorkit_priors", "1 / 0"): "failed in priorkit_priors: ZeroDivisionError",
    OFFER.format("priorkit_priors", "[Prior]"): "must return a dict",
    OFFER.format("priorkit_priors", "{'laplace': Prior}"): "'laplace', which 'standard' has",
    OFFER.format("priorkit_priors", "{'mine': Prior()}"): "must map names to classes",
    OFFER.format("priorkit_priors", "{'mine': dict}"): "has no log_density method",
    OFFER.format("priorkit_priors", "{'a:b': Prior}"): "whose name is not",
    PROPOSAL.format("needs = ('gradient',)"): "whose needs must be",
    PROPOSAL.format("needs = 'prior.gradient'"): "whose needs must be",
    PROPOSAL.format("def __init__(self, step): ..."): "cannot be made",
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Make a plugin findable through its entry point, as pip would."""
    modules = []

    def install(name, source):
        modules.append(module := f"plugin_{name}")
        (tmp_path / f"{module}.py").write_text(textwrap.dedent(GOOD) + source + "\n")
        (record := tmp_path / f"{module}-1.0.dist-info").mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[priorkit]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)

    monkeypatch.delenv("PRIORKIT_PLUGINS", raising=False)
    _registry._loaded.cache_clear()
    yield install
    _registry._loaded.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    return stop.value.code, *capsys.readouterr()


def sample_briefly(prior):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pk.ConvergenceWarning)
        return pk.sample([1.0, 2.0], prior=prior, chains=1, warmup=10, draws=10, cores=1)


@pytest.mark.parametrize(("source", "words"), BROKEN.items(), ids=range(len(BROKEN)))
def test_a_broken_plugin_is_named_and_the_rest_works(install, source, words):
    install("broken", source)
    install("sound", OFFER.format("priorkit_priors", "{'sound': Prior}"))
    with pytest.warns(pk.PriorkitWarning, match="plugin 'broken'") as caught:
        found = _registry.registry()
    assert len(caught) == 1
    assert words in str(caught[0].message)
    assert found.get("prior", "laplace").plugin == "standard"
    assert sample_briefly("sound").draws["x"].shape == (1, 10, 2)
    with pytest.raises(pk.InputError, match="Note: plugin 'broken'"):
        sample_briefly("mine")


def test_the_listing_shows_origins_and_problems(install, capsys):
    install("broken", "import no_such_module")
    install("sound", OFFER.format("priorkit_priors", "{'sound': Prior}"))
    status, out, err = command(capsys, "list")
    assert status == 0
    assert "Warning: plugin 'broken' failed to import" in err
    rows = [line.split(None, 1)[1] for line in out.splitlines() if line.startswith("  sound ")]
    assert rows[0].startswith("sound (plugin_sound)")
    assert rows[1] == "random-walk"
    assert "'broken'" in json.loads(command(capsys, "list", "--json")[1])["problems"][0]


def test_a_plugin_cannot_replace_one_of_the_same_name(install):
    install("standard", OFFER.format("priorkit_priors", "{'laplace': Prior}"))
    with pytest.warns(pk.PriorkitWarning, match="plugin 'standard' could not be registered"):
        assert _registry.registry().get("prior", "laplace").distribution == "priorkit"


def test_the_variable_limits_what_is_imported(install, monkeypatch):
    install("broken", "raise SystemExit")
    monkeypatch.setenv("PRIORKIT_PLUGINS", " standard, l1bal")
    with pytest.warns(pk.PriorkitWarning, match="Did you mean 'l1ball'") as caught:
        found = _registry.registry()
    assert len(caught) == 1
    assert {entry.plugin for entry in found.entries["prior"].values()} == {"standard"}


def test_no_plugin_loads_if_the_variable_is_empty(install, monkeypatch, capsys):
    monkeypatch.setenv("PRIORKIT_PLUGINS", "")
    assert not _registry.registry().entries["prior"]
    assert command(capsys, "list")[0] == 0
    assert command(capsys, "check", "identity", "--only", "structure")[0] == 0


@pytest.mark.parametrize("name", ["plugin_hidden.Prior", "plugin_hidden:Prior", "plugin_hidden"])
def test_a_spec_cannot_name_code(install, tmp_path, monkeypatch, name):
    install("hidden", "")
    monkeypatch.setenv("PRIORKIT_PLUGINS", "standard")
    (spec := tmp_path / "model.toml").write_text(f'y = [1.0]\nprior = "{name}"')
    with pytest.raises(pk.InputError, match="unknown prior"):
        pk.sample(**pk.read_spec(spec))
    assert "plugin_hidden" not in sys.modules


def test_check_exits_with_1_and_names_the_property(install, capsys):
    source = "Prior.gradient = lambda self, x: -x\n"
    install("wrong", source + OFFER.format("priorkit_priors", "{'wrong': Prior}"))
    status, out, _ = command(capsys, "check", "wrong", "--only", "gradient")
    assert status == 1
    assert "FAILED  gradient" in out
    assert "The smallest input found" in out
    assert command(capsys, "check", "wrong", "--only", "density")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "laplase"], "Did you mean 'laplace'"),
        (["check", "gaussian"], "write prior:gaussian or likelihood:gaussian"),
        (["check", "demo:nile"], "has no checks"),
        (["check", "laplace", "--only", "gradeint"], "Did you mean 'gradient'"),
        (["check", "laplace", "--effort", "0"], "effort must be"),
        (["check", "laplace", "--seed", "-1"], "seed must be"),
        (["new-plugin", "../up"], "must start with a letter"),
        (["new-plugin", "laplace"], "already has a prior"),
        (["new-plugin", "priorkit_standard"], "is taken"),
        (["new-plugin", "mine", "-o", "."], "exists already"),
    ],
)
def test_bad_arguments_get_one_message(capsys, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "precious").write_text("kept")
    status, _, err = command(capsys, *arguments)
    assert status == 1
    assert words in err
    assert [path.name for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    "source",
    [
        PROPOSAL.format("def score(self, model): return 1 / 0"),
        OFFER.format("priorkit_default_estimators", "1 / 0"),
        OFFER.format("priorkit_default_likelihood", "1 / 0"),
    ],
)
def test_a_plugin_that_fails_when_asked_is_named_and_passed_over(install, source):
    install("faulty", source)
    with pytest.warns(pk.PriorkitWarning, match="'faulty'.*ZeroDivisionError"):
        result = pk.sample([1.0, 2.0, 4.0], [[1.0], [1.0], [1.0]], prior="gaussian", seed=0)
    assert result.verdict.converged


def test_a_failed_plot_hook_costs_only_itself(install):
    body = "figure.add_subplot(label='left'), 1 / 0"
    install("broken", f"@priorkit.hookimpl\ndef priorkit_plot(result, figure): {body}")
    result = sample_briefly("laplace")
    with pytest.warns(pk.PriorkitWarning, match="'broken' failed in priorkit_plot"):
        figure = plot(result, Figure())
    assert figure.axes
    assert "left" not in [axes.get_label() for axes in figure.axes]
