"""Commands that run a model."""

import contextlib
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

import priorkit
from priorkit._cli.results import print_report
from priorkit._foundations.writing import check_writable, refuse_replacing

_KEPT = "it is the checkpoint"

_spec = click.argument("spec", type=click.Path(path_type=Path))
output_option = click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="Save the result as NetCDF (.nc), or its summary as .csv or .json.",
)


_scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask scheduler at this address."
)
_cores = click.option("--cores", type=int, help="The most threads to use.")
_seconds = click.option(
    "--max-seconds", type=float, help="Bounds the extension of a run whose length is left out."
)
_progress = click.option(
    "--progress/--no-progress", default=None, help="By default, only in a terminal."
)


@contextlib.contextmanager
def _executor(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise priorkit.InputError("--scheduler needs Dask: install priorkit[dask]") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise priorkit.InputError(
            f"cannot reach a Dask scheduler at {scheduler}: {error}"
        ) from None
    with client:
        yield client


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def finish(
    function: Callable[..., "priorkit.Result"],
    keywords: dict[str, Any],
    output: Path | None,
    scheduler: str | None,
) -> "priorkit.Result":
    from priorkit._results.storage import check_output

    if output is not None:
        check_output(output)
    try:
        with _executor(scheduler) as executor:
            result = function(**keywords | _given({"executor": executor}))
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
    if result.settings.get("interrupted"):
        sys.exit(128 + signal.SIGINT)
    return result


def _protect_spec(spec: Path, output: Path | None) -> None:
    from priorkit._entry.spec import named_files

    refuse_replacing(output, [spec, *named_files(spec)], "the spec reads it")


def _read_spec(spec: Path, output: Path | None, checkpoint: Path | None = None) -> dict[str, Any]:
    """Return the spec's keywords, unless the output would replace a file that the run needs."""
    _protect_spec(spec, output)
    keywords = priorkit.read_spec(spec)
    kept = checkpoint or keywords.get("checkpoint")
    refuse_replacing(output, [Path(kept)] if isinstance(kept, str | Path) else [], _KEPT)
    return keywords


@click.command()
@_spec
@output_option
@click.option("--seed", type=int, help="Overrides the spec, as the next options do.")
@click.option("--chains", type=int, help="Number of chains.")
@click.option("--warmup", type=int, help="Tuning iterations a chain.")
@click.option("--draws", type=int, help="Draws a chain.")
@click.option(
    "--checkpoint", type=click.Path(path_type=Path), help="Keep the run in this file, to resume."
)
@_seconds
@_cores
@_progress
@_scheduler
def sample(spec: Path, output: Path | None, scheduler: str | None, **overrides: Any) -> None:
    """Sample the model in the TOML file SPEC."""
    from priorkit._execution.checkpoint import Location

    keywords = _read_spec(spec, output, overrides["checkpoint"]) | _given(overrides)
    if isinstance(keywords.get("checkpoint"), str | Path):
        keywords["checkpoint"] = Location(Path(keywords["checkpoint"]), spec)
    finish(priorkit.sample, keywords, output, scheduler)


@click.command()
@click.argument("checkpoint", type=click.Path(path_type=Path))
@output_option
@click.option("--draws", type=int, help="Extend the run to this many draws a chain.")
@_seconds
@_cores
@_progress
@_scheduler
def resume(output: Path | None, scheduler: str | None, **keywords: Any) -> None:
    """Finish or extend the run in CHECKPOINT."""
    from priorkit._execution.checkpoint import read

    refuse_replacing(output, [keywords["checkpoint"]], _KEPT)
    if output is not None and (spec := read(keywords["checkpoint"]).header["spec"]):
        _protect_spec(Path(spec), output)
    finish(priorkit.resume, _given(keywords), output, scheduler)


@click.command()
@_spec
@output_option
@_scheduler
def solve(spec: Path, output: Path | None, scheduler: str | None) -> None:
    """Estimate x for the model in SPEC, without sampling."""
    from priorkit._entry.sample import keywords_of

    keywords = _read_spec(spec, output)
    if unused := [key for key in keywords if key not in keywords_of(priorkit.solve)]:
        click.echo(f"Note: only `priorkit sample` uses {', '.join(unused)}.", err=True)
    used = {key: value for key, value in keywords.items() if key not in unused}
    finish(priorkit.solve, used, output, scheduler)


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
    from priorkit._registry.catalogue import headline
    from priorkit._registry.registry import registry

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
