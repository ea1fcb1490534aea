"""Imports go down the layers of the core, and form no circle."""

import ast
import graphlib
from pathlib import Path

CORE = Path(__file__).parents[2] / "framework" / "priorkit"
#: From the bottom up, as docs/architecture.md draws them.
LAYERS = [
    {"_foundations"},
    {"_operators", "_files"},
    {"contracts"},
    {"_registry", "_results"},
    {"_model", "_plots"},
    {"_chain", "_result"},
    {"_run"},
    {"_execution"},
    {"_entry"},
    {"__init__", "plugin"},
    {"testing"},
    {"_cli"},
    {"__main__"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}
# Components are handed the objects of the layers above, which their contracts must name as types.
NAME_TYPES_ABOVE = {"contracts", "_registry.hooks"}
MODULES = {
    ".".join(path.relative_to(CORE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in CORE.rglob("*.py")
}


def imports(module):
    """Return the modules of the core that this one imports, inside functions too."""
    tree = ast.parse(MODULES[module].read_text("utf-8"))
    if module in NAME_TYPES_ABOVE:
        tree.body = [node for node in tree.body if not isinstance(node, ast.If)]
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {(alias.name, "") for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, module
            found |= {(node.module, alias.name) for alias in node.names}
    inside = [
        (path.split(".")[1:], name) for path, name in found if f"{path}.".startswith("priorkit.")
    ]
    return {
        whole if (whole := ".".join([*path, name])) in MODULES else ".".join(path) or "__init__"
        for path, name in inside
    }


GRAPH = {module: imports(module) for module in MODULES}


def test_imports_go_down():
    parts = {(a.split(".")[0], b.split(".")[0], a) for a in GRAPH for b in GRAPH[a]}
    assert len(parts) > 200
    assert [(module, b) for a, b, module in parts if a != b and HEIGHT[b] >= HEIGHT[a]] == []


def test_there_is_no_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(MODULES)


def test_the_manual_draws_every_layer():
    page = (CORE.parents[1] / "docs" / "architecture.md").read_text("utf-8")
    assert [part for part in HEIGHT if not part.startswith("__") and f" {part} " not in page] == []
