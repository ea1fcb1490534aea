"""Writes reference.md from the components that priorkit itself registers."""

from pathlib import Path

from priorkit._registry.catalogue import catalogue

PAGE = Path(__file__).with_name("reference.md")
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


def page() -> str:
    lines = ["# Component reference", "", "Generated from the registry by `make docs`.", ""]
    cards = [card for card in catalogue() if card["distribution"] == "priorkit"]
    for kind, heading in HEADINGS.items():
        lines += [f"## {heading}", ""]
        for card in cards:
            lines += section(card) if card["kind"] == kind else []
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
