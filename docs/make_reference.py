"""Writes reference.md from priorkit's own components, and python.md from its docstrings."""

import inspect
import re
import textwrap
from pathlib import Path

import priorkit
from priorkit import testing
from priorkit._registry.catalogue import catalogue

FOLDER = Path(__file__).parent
HEADINGS = {
    "recipe": "Recipes",
    "prior": "Priors",
    "likelihood": "Likelihoods",
    "hyperprior": "Hyperpriors",
    "proposal": "Proposals",
    "estimator": "Estimators",
    "operator": "Operators",
    "basis": "Bases",
    "demo": "Demos",
}


def escaped(text: str) -> str:
    """Keep formulas from being read as Markdown, outside code spans and indented blocks."""
    table = str.maketrans({"*": r"\*", "_": r"\_", "[": r"\[", "<": "&lt;", "|": "&#124;"})

    def line_of(line: str) -> str:
        spans = line.split("`")
        return "`".join(
            span if odd % 2 else span.translate(table) for odd, span in enumerate(spans)
        )

    return "\n".join(
        line if line.startswith("    ") else line_of(line) for line in text.split("\n")
    )


def section(card: dict) -> list[str]:
    lines = [f"### `{card['name']}`", "", escaped(card["description"]), ""]
    if card["keys"]:
        lines += ["| Key | Takes | Meaning |", "| --- | --- | --- |"]
        lines += [
            f"| `{key['name']}` | {key['accepts']}; {key['default']} | {escaped(key['doc'])} |"
            for key in card["keys"]
        ]
        lines.append("")
    facts = [f"Plugin: `{card['plugin']}`."]
    for heading in ("needs", "proposals"):
        if card.get(heading):
            names = ", ".join(f"`{name}`" for name in card[heading])
            facts.append(f"{heading.capitalize()}: {names}.")
    return [*lines, " ".join(facts), ""]


def components() -> str:
    lines = ["# Component reference", "", "Generated from the registry by `make docs`.", ""]
    cards = [card for card in catalogue() if card["distribution"] == "priorkit"]
    for kind, heading in HEADINGS.items():
        lines += [f"## {heading}", ""]
        for card in cards:
            lines += section(card) if card["kind"] == kind else []
    return "\n".join(lines)


def signature(name: str, function) -> list[str]:
    """Show the defaults, but not the annotations."""
    full = inspect.signature(function)
    shown = [
        each.replace(annotation=each.empty)
        for each in full.parameters.values()
        if each.name not in ("self", "misspelt")
    ]
    text = full.replace(parameters=shown, return_annotation=full.empty)
    lines = textwrap.wrap(f"{name}{text}", 76, subsequent_indent="    ", break_on_hyphens=False)
    return ["```py", *lines, "```", ""]


def member(name: str, thing, level: str) -> list[str]:
    """A line of a docstring that begins with names and a colon becomes a definition."""
    text = escaped(re.sub(r"\n {4}(?=\S)", " ", inspect.getdoc(thing)))
    named = re.compile(r"^([a-z][\w\\]*(?:, [\w\\]+)*): ", re.M)
    text = named.sub(lambda found: "\n`{}`\n:   ".format(found[1].replace("\\", "")), text)
    head = signature(name, thing) if inspect.isfunction(thing) else []
    lines = [f"{level} `{name}`", "", *head, text.replace("\n\n\n", "\n\n"), ""]
    for key, own in vars(thing).items() if inspect.isclass(thing) else ():
        is_method = inspect.isfunction(own) or isinstance(own, property)
        if is_method and key[0] != "_" and own.__doc__:
            lines += member(f"{name}.{key}", own, level + "#")
    return lines


def interface() -> str:
    lines = ["# Python interface", "", "Generated from the docstrings by `make docs`.", ""]
    first = ["sample", "solve", "Result", "load", "read_spec", "resume"]
    for name in dict.fromkeys([*first, *priorkit.__all__]):
        if name != "hookimpl":
            lines += member(name, getattr(priorkit, name), "##")
    for name in testing.__all__:
        if callable(getattr(testing, name)):
            lines += member(f"testing.{name}", getattr(testing, name), "##")
    return "\n".join(lines)


PAGES = {FOLDER / "reference.md": components, FOLDER / "python.md": interface}

if __name__ == "__main__":
    for path, write in PAGES.items():
        path.write_text(write(), encoding="utf-8")
