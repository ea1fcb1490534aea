"""Commands that run a model."""

from pathlib import Path
from typing import Any

import click

import priorkit
from priorkit._cli.results import print_report
from priorkit._writing import check_writable

_spec = click.argument("spec", type=click.Path(path_type=Path))
_output = click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Save the result in this NetCDF file."
)


def _finish(function: Any, keywords: dict[str, Any], output: Path | None) -> None:
    if output is not None:
        check_writable(output)
    try:
        result = function(**keywords)
    except priorkit.SamplingError as error:
        if output is not None and error.result is not None:
            error.result.save(output)
            click.echo(f"Saved the draws so far in {output}", err=True)
        raise
    if output is not None:
        result.save(output)
    print_report(result)
    if output is not None:
        click.echo(f"Saved {output}")


@click.command()
@_spec
@_output
@click.option("--seed", type=int, help="Overrides the spec, as the next options do.")
@click.option("--chains", type=int, help="Number of chains.")
@click.option("--warmup", type=int, help="Tuning iterations a chain.")
@click.option("--draws", type=int, help="Draws a chain.")
@click.option("--cores", type=int, help="The most threads to use.")
@click.option("--progress/--no-progress", default=None, help="By default, only in a terminal.")
def sample(spec: Path, output: Path | None, **overrides: Any) -> None:
    """Sample the model in the TOML file SPEC."""
    given = {name: value for name, value in overrides.items() if value is not None}
    _finish(priorkit.sample, priorkit.read_spec(spec) | given, output)


@click.command()
@_spec
@_output
def solve(spec: Path, output: Path | None) -> None:
    """Estimate x for the model in SPEC, without sampling."""
    _finish(priorkit.solve, priorkit.read_spec(spec), output)


@click.command()
@click.argument("name", required=False)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The picture to write, or a folder for it. By default NAME.png.",
)
def demo(name: str | None, output: Path | None) -> None:
    """Run a worked example and draw its picture. Without NAME, list them."""
    from priorkit._catalogue import headline
    from priorkit._registry import registry

    if name is None:
        for entry in registry().entries["demo"].values():
            click.echo(f"{entry.name:<16}{headline(entry.component)}")
        click.echo("\nRun one with: priorkit demo NAME")
        return
    entry = registry().get("demo", name)
    output = output or Path()
    if not output.suffix or output.is_dir():
        output.mkdir(parents=True, exist_ok=True)
        output /= f"{name}.png"
    check_writable(output)
    click.echo(entry.component(output))
    click.echo(f"Saved {output}")
