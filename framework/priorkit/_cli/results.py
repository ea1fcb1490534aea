"""Commands that show a stored result."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import priorkit

if TYPE_CHECKING:
    from priorkit._result import Result

_MOST_ROWS = 30
_run = click.argument("run", type=click.Path(path_type=Path))


def print_report(result: Result, everything: bool = False) -> None:
    """Print the summary and the verdict. Of a long x, only the weightiest entries show."""
    table, size = result.summary(), math.prod(result.shape)
    hidden = 0 if everything or table.empty else max(size - _MOST_ROWS, 0)
    if hidden:
        key = "inclusion" if "inclusion" in table else table.columns[0]
        weights = table[key].to_numpy()[:size]
        shown = sorted((-abs(weights)).argsort(kind="stable")[:_MOST_ROWS])
        table = table.iloc[[*shown, *range(size, len(table))]]
    formats = {"ess": "{:.0f}", "r_hat": "{:.3f}", "inclusion": "{:.3f}"}
    formatters = {name: formats.get(name, "{:.4g}").format for name in table}
    click.echo(table.to_string(formatters=formatters, na_rep=""))
    if hidden:
        click.echo(f"({hidden} more entries of x: see `priorkit summary --all`)")
    if "lower" in table:
        click.echo(f"lower and upper bound a {result.level:.0%} interval.")
    click.echo(str(result.verdict))


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


@click.command()
@_run
@click.option("--json", "as_json", is_flag=True, help="Print every row as JSON.")
@click.option("--all", "everything", is_flag=True, help="Print every row.")
def summary(run: Path, as_json: bool, everything: bool) -> None:
    """Print the summary table and the verdict of the result file RUN."""
    result = priorkit.load(run)
    if not as_json:
        print_report(result, everything)
        return
    rows = result.summary().reset_index(names="name").to_dict("records")
    verdict = result.verdict
    report = {
        "converged": verdict.converged,
        "problems": verdict.problems,
        "largest_rhat": _finite(verdict.largest_rhat),
        "smallest_ess": _finite(verdict.smallest_ess),
        "level": result.level,
        "summary": [{key: _finite(value) for key, value in row.items()} for row in rows],
        "settings": result.settings,
    }
    click.echo(json.dumps(report, indent=2))


@click.command()
@_run
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="The picture. By default RUN as .png."
)
def plot(run: Path, output: Path | None) -> None:
    """Draw the result file RUN."""
    from priorkit._plot_files import save_plot

    result = priorkit.load(run)
    output = output or run.with_suffix(".png")
    save_plot(result, output)
    click.echo(f"Saved {output}")
