"""Commands that show a stored result."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

import priorkit
from priorkit._foundations.writing import refuse_replacing

if TYPE_CHECKING:
    from priorkit._result import Result

_run = click.argument("run", type=click.Path(path_type=Path))


def print_report(result: Result, everything: bool = False) -> None:
    """Print the summary and the verdict. Of a long x, only the weightiest entries show."""
    from priorkit._results.report import as_text

    print_text(as_text(result, everything) + "\n")


def print_text(text: str) -> None:
    """Spell out what the terminal's encoding lacks, rather than fail after a long run."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding), nl=False)


@click.command()
@_run
@click.option("--all", "everything", is_flag=True, help="Print every row.")
@click.option("--csv", "csv", is_flag=True, help="Print every row as CSV.")
@click.option("--json", "json", is_flag=True, help="Print every row as JSON.")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Write this .csv or .json file instead."
)
def summary(run: Path, everything: bool, csv: bool, json: bool, output: Path | None) -> None:
    """Print the summary and verdict of the result file RUN."""
    from priorkit._results.export import as_csv, as_json

    if csv and json:
        raise click.UsageError("choose one of --csv and --json")
    suffixes = [".csv"] * (not json) + [".json"] * (not csv)
    if output is not None and output.suffix.lower() not in suffixes:
        raise click.UsageError(f"the output must be named {' or '.join(suffixes)}")
    refuse_replacing(output, [run], "it is the result")
    result = priorkit.load(run)
    if output is not None:
        result.save(output)
        click.echo(f"Saved {output}")
    elif csv or json:
        print_text(as_csv(result) if csv else as_json(result))
    else:
        print_report(result, everything)


@click.command()
@_run
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="The picture. By default RUN as .png."
)
def plot(run: Path, output: Path | None) -> None:
    """Draw the result file RUN."""
    from priorkit._plots.files import save_plot

    result = priorkit.load(run)
    output = output or run.with_suffix(".png")
    refuse_replacing(output, [run], "it is the result")
    save_plot(result, output)
    click.echo(f"Saved {output}")
