"""Commands for whole jobs, which need no spec."""

import tomllib
from pathlib import Path
from typing import Any

import click

import priorkit
from priorkit._cli.results import print_text
from priorkit._cli.runs import finish, output_option
from priorkit._foundations.writing import (
    check_writable,
    for_spreadsheets,
    refuse_replacing,
    replacing,
)

_file = click.argument("file", type=click.Path(path_type=Path))
_set = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="May be given several times."
)


def _parsed(settings: tuple[str, ...]) -> dict[str, Any]:
    """Read each value as TOML, or else as plain text. A dot in a key reaches into a table."""
    found: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (piece.strip() for piece in setting.partition("="))
        if not (key and equals):
            raise click.UsageError(f"--set needs KEY=VALUE, not {setting!r}")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = {"true": True, "false": False}.get(text.lower(), text)
        table, (*outer, last) = found, key.split(".")
        for name in outer:
            inner = table.get(name, {})
            table[name] = inner if isinstance(inner, dict) else {"name": inner}
            table = table[name]
        if isinstance(table.get(last), dict) and isinstance(value, str | dict):
            value = table[last] | (value if isinstance(value, dict) else {"name": value})
        table[last] = value
    return found


def _file_keys(settings: dict[str, Any]) -> dict[str, Any]:
    from priorkit._files.reference import KEYS

    return {key: settings.pop(key) for key in KEYS if key in settings and key != "file"}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


@click.command()
@click.argument("recipe")
@_file
@click.option("--y", "column", metavar="COLUMN", help="The column of FILE that holds the data.")
@_set
@output_option
@click.option("--plot", "picture", type=click.Path(path_type=Path), help="Draw the result here.")
def fit(
    recipe: str,
    file: Path,
    column: str | None,
    settings: tuple[str, ...],
    output: Path | None,
    picture: Path | None,
) -> None:
    """Do the job RECIPE, such as regression, on the table in FILE.

    --set takes a key of the recipe, of sample, or of reading the file, such as exclude or index.
    """
    from priorkit._entry.spec import resolved
    from priorkit._plots.files import check_picture, save_plot
    from priorkit._registry.components import spec_fields
    from priorkit._registry.registry import registry
    from priorkit._registry.validation import traits_of

    kind, spec = registry().get("recipe", recipe).component, _parsed(settings)
    for path in (output, picture):
        refuse_replacing(path, [file], "it holds the data")
    if picture is not None:
        refuse_replacing(picture, [output] if output else [], "it is the result")
        check_picture(picture)
    own = {key: spec.pop(key) for key in spec_fields(kind) if key in spec}
    keys = {"file": str(file), **_file_keys(spec)}
    chosen: dict[str, Any] = {key: keys.pop(key) for key in ("columns", "exclude") if key in keys}
    y = keys if column is None else {**keys, "column": column}
    if traits_of(kind, "recipe").takes_table:
        if column is None and "column" not in keys:
            raise click.UsageError("say with --y which column holds the outcome")
        excluded = [y["column"], *_listed(chosen.get("exclude", []))]
        spec = {"operator": {**keys, **chosen, "exclude": excluded}, **spec}
        spec["operator"].pop("column", None)
    else:
        y |= chosen
    spec = {"y": y, "recipe": {"name": recipe, **own}, **spec}
    result = finish(priorkit.sample, resolved(spec, Path(), "--set"), output, None)
    if picture is not None:
        save_plot(result, picture)
        click.echo(f"Saved {picture}")


@click.command()
@click.argument("run", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path), required=False)
@click.option("--steps", type=int, help="In place of FILE: forecast a series this far.")
@click.option("--level", type=float, help="The probability of the interval.")
@_set
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Write this .csv file.")
def predict(
    run: Path,
    file: Path | None,
    steps: int | None,
    level: float | None,
    settings: tuple[str, ...],
    output: Path | None,
) -> None:
    """Predict new data for the rows of FILE from the result file RUN, and print them as CSV.

    --set takes a key of reading the file, or offset, weights or trials as a number or a column.
    """
    from priorkit._files.new_rows import read_rows
    from priorkit._results.export import table_as_csv

    if (file is None) == (steps is None):
        raise click.UsageError("give either FILE or --steps")
    if output is not None:
        if output.suffix.lower() != ".csv":
            raise click.UsageError("the output must be named .csv")
        refuse_replacing(output, [run, *([file] if file else [])], "it is read")
        check_writable(output)
    result, keywords = priorkit.load(run), _parsed(settings)
    rows: Any = steps
    if file is not None:
        keys = {"file": str(file), **_file_keys(keywords)}
        columns = [value for value in keywords.values() if isinstance(value, str)]
        rows = read_rows(keys, *_wanted(result), columns)
        keywords = {key: rows[v] if isinstance(v, str) else v for key, v in keywords.items()}
    text = table_as_csv(result.predict(rows, level=level, **keywords))
    if output is None:
        print_text(text)
        return
    with replacing(output) as temporary:
        temporary.write_bytes(for_spreadsheets(text))
    click.echo(f"Saved {output}")


def _wanted(result: "priorkit.Result") -> tuple[list[str] | None, list[str]]:
    """Return the columns that a result needs, or None for all, and those that hold categories."""
    if design := result.settings.get("design"):
        return list(design), [name for name, levels in design.items() if levels is not None]
    parts = (result.parts or {"": result}).values()
    tables = [part.labels for part in parts if "name" not in part.settings["operator"]]
    return None if None in tables else [name for each in tables for name in each or ()], []
