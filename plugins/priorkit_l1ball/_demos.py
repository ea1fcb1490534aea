"""Worked examples on public data. examples/README.md credits its sources."""

from importlib import resources
from pathlib import Path

import priorkit
from priorkit.plugin import save_plot


def _run(name: str, picture: Path) -> priorkit.Result:
    with resources.as_file(resources.files(__package__) / "examples" / f"{name}.toml") as spec:
        result = priorkit.sample(**priorkit.read_spec(spec))
    save_plot(result, picture)
    return result


def diabetes(picture: Path) -> str:
    """Which of ten measurements predict the progress of diabetes?"""
    result = _run("diabetes", picture)
    table = result.summary().dropna(subset="inclusion").sort_values("inclusion", ascending=False)
    return f"{table.to_string(float_format='{:.4g}'.format)}\n{result.verdict}"


def nile(picture: Path) -> str:
    """When did the flow of the Nile change?"""
    result = _run("nile", picture)
    table = result.summary().nlargest(3, "inclusion")
    lines = [f"{year}: probability {chance:.2f}" for year, chance in table["inclusion"].items()]
    return "\n".join(["The likeliest first years of a new level:", *lines, str(result.verdict)])
