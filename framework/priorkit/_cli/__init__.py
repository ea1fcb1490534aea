"""The command line. Each command imports what it needs, so that --help is quick."""

import sys
import warnings

import click

from priorkit._cli import checks, components, jobs, results, runs
from priorkit._foundations.errors import PriorkitError
from priorkit._foundations.text import printable


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="priorkit")
def cli() -> None:
    """Bayesian inverse problems with structured priors: y = H x + noise."""


for _module in (checks, components, jobs, results, runs):
    for _member in vars(_module).values():
        if isinstance(_member, click.Command):
            cli.add_command(_member)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(printable(f"Warning: {message}", keep="\n"), err=True)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Errors are one message and exit status 1, never a traceback."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            cli(arguments, prog_name="priorkit")
        except (PriorkitError, OSError, MemoryError) as error:
            click.echo(printable(f"Error: {str(error) or 'out of memory'}", keep="\n"), err=True)
            sys.exit(1)
