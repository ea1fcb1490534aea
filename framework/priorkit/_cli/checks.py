"""Commands for the authors of plugins."""

import os
import shlex
import sys
import tempfile
from pathlib import Path

import click

_COLOURS = {"passed": "green", "failed": "red", "skipped": "yellow"}


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@click.option("--only", multiple=True, metavar="WORD", help="Run only the lines with this word.")
@click.option("--effort", default=1.0, help="Multiply the numbers of examples and replicates.")
@click.option("--seed", default=0, help="A correct component passes with any seed.")
def check(names: tuple[str, ...], only: tuple[str, ...], effort: float, seed: int) -> None:
    """Test the component NAME. The exit status is 1 if a check fails.

    Where kinds share a name, write prior:NAME.
    """
    with tempfile.TemporaryDirectory() as scratch:
        # Hypothesis would leave a folder of caches in the working directory.
        os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)
        try:
            from priorkit import testing
        except ModuleNotFoundError as error:
            raise click.ClickException(str(error)) from None
        outcomes = []
        for one in testing.checks_for(*names, only=only, effort=effort, seed=seed):
            outcomes.append(outcome := one.outcome())
            status, space, rest = str(outcome).partition(" ")
            click.echo(click.style(status, fg=_COLOURS[outcome.status]) + space + rest)
    report = testing.Report(tuple(outcomes))
    click.secho(f"\n{report.totals}", bold=True)
    sys.exit(0 if report else 1)


@click.command("new-plugin")
@click.argument("name")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The folder to write. By default priorkit-NAME.",
)
def new_plugin(name: str, output: Path | None) -> None:
    """Start a plugin. It offers a working prior called NAME, with its tests."""
    from priorkit._cli.scaffold import write_plugin

    folder, component = write_plugin(name, output)
    click.echo(f"Wrote {folder}. Next:\n")
    click.echo(f"  cd {shlex.quote(str(folder))}")
    click.echo(f'  pip install -e ".[test]"\n  priorkit check {component}')
