"""Describes the public interface as plain data. At a release, save it beside this file:

python tests/released/interface.py > tests/released/interface-VERSION.json
"""

import importlib
import inspect
import json
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import priorkit_ext

CORE = ["priorkit", "priorkit.plugin", "priorkit.testing", "priorkit.testing.strategies"]


def signature(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in parameters
    ]


def _members(name, value):
    yield name, signature(value) if callable(value) else None
    if inspect.isclass(value) or type(value).__module__.startswith("priorkit"):
        for member in dir(value):
            if not member.startswith("_"):
                inner = inspect.getattr_static(value, member, None)
                yield f"{name}:{member}", signature(inner) if inspect.isfunction(inner) else None


def names():
    plugins = [point.value for point in metadata.distribution("priorkit").entry_points]
    found = {}
    for path in CORE + [plugin for plugin in plugins if ":" not in plugin]:
        module = importlib.import_module(path)
        for name in getattr(module, "__all__", ()):
            found.update(_members(f"{path}:{name}", getattr(module, name)))
    return found


def components():
    """Return each component's keys with their defaults, and its capabilities."""
    command = [sys.executable, "-m", "priorkit", "list", "--json"]
    cards = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return {
        f"{card['kind']}:{card['name']}": {
            "keys": {key["name"]: key["default"] for key in card["keys"]},
            "offers": card.get("capabilities", []) + card.get("proposals", []),
        }
        for card in cards["components"]
        if card["distribution"] == "priorkit"
    }


def flags():
    from priorkit._cli import cli

    return {
        name: [word for option in command.params for word in option.opts + option.secondary_opts]
        for name, command in cli.commands.items()
    }


def declarations(path):
    """Return the declarations of a .pxd file and of those that it includes, without comments."""
    text = re.sub(r'(?s)""".*?"""|#[^\n]*', "", path.read_text("utf-8"))
    text = re.sub(r"\(\s*([^()]*?),?\s*\)", lambda match: f"({' '.join(match[1].split())})", text)
    lines = []
    for line in filter(str.strip, text.splitlines()):
        if included := re.fullmatch(r'include "(.*)"', line):
            lines += declarations(path.parent / included[1])
        elif not re.match(r"(from \S+ )?cimport ", line):
            lines.append(line.rstrip())
    return lines


def cimportable(lines):
    """Return the names of the types and free functions among these declarations."""
    names, external = [], False
    for line in lines:
        if not line.startswith(" "):
            external = line.startswith("cdef extern")
        elif not external:
            continue
        kind = r"c?p?def (?:class|struct|enum) (\w+)|ctypedef .* (\w+)$|.*? \*?(\w+)(?: \"\w+\")?\("
        if match := re.match(kind, line.strip()):
            names.append(match[match.lastindex])
    return names


def native():
    files = sorted(Path(priorkit_ext.__file__).parent.glob("[a-z]*.pxd"))
    return {path.stem: declarations(path) for path in files}


if __name__ == "__main__":
    parts = {part.__name__: part() for part in (names, components, flags, native)}
    rows = [
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for title, part in parts.items()
    ]
    print("{\n" + ",\n".join(rows) + "\n}")
