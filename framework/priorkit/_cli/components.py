"""Commands that show what is registered."""

import json
import textwrap
from typing import Any

import click


def _origin(card: dict[str, Any]) -> str:
    foreign = card["distribution"] not in ("priorkit", "")
    return f"{card['plugin']} ({card['distribution']})" if foreign else str(card["plugin"])


@click.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def list_components(as_json: bool) -> None:
    """List the components. Shows where each comes from, and which priors fit which proposals."""
    from priorkit._registry.catalogue import catalogue
    from priorkit._registry.registry import registry

    cards = catalogue()
    if as_json:
        click.echo(json.dumps({"components": cards, "problems": registry().problems}, indent=2))
        return
    name_width = max(len(card["name"]) for card in cards) + 2
    origin_width = max(len(_origin(card)) for card in cards) + 2
    for kind in dict.fromkeys(card["kind"] for card in cards):
        click.secho(f"\n{kind}", bold=True)
        for card in (card for card in cards if card["kind"] == kind):
            click.echo(
                f"  {card['name']:<{name_width}}{_origin(card):<{origin_width}}{card['summary']}"
            )
    click.secho("\nproposals that fit each prior", bold=True)
    for card in cards:
        if card["kind"] == "prior":
            click.echo(f"  {card['name']:<{name_width}}{', '.join(card['proposals']) or 'none'}")


@click.command()
@click.argument("name")
def describe(name: str) -> None:
    """Explain the component NAME and its keys. Where kinds share a name, write prior:NAME."""
    from priorkit._registry.catalogue import card_of
    from priorkit._registry.registry import registry

    card = card_of(registry().find(name))
    click.secho(f"{card['kind']} {card['name']}, from the plugin {_origin(card)}\n", bold=True)
    click.echo(card["description"])
    if card["keys"]:
        click.secho("\nKeys", bold=True)
    for key in card["keys"]:
        click.echo(f"  {key['name']} ({key['accepts']}; {key['default']})")
        if key["doc"]:
            click.echo(textwrap.indent(textwrap.fill(key["doc"], 90), " " * 6))
    for heading in ("capabilities", "needs", "proposals"):
        if card.get(heading):
            click.echo(f"\n{heading.capitalize()}: {', '.join(card[heading])}")
