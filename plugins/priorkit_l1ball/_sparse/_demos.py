"""Worked examples on public data. examples/README.md credits its sources."""

from importlib import resources
from pathlib import Path

import numpy as np

import priorkit
from priorkit.plugin import save_plot

_EXAMPLES = resources.files("priorkit_l1ball") / "examples"


def _run(name: str, picture: Path) -> priorkit.Result:
    with resources.as_file(_EXAMPLES / f"{name}.toml") as spec:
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
    table = result.table("change-points").to_string(float_format="{:.3g}".format)
    return f"The first years of a new level:\n{table}\n{result.verdict}"


def changepoint(picture: Path) -> str:
    """Where does this series change its level, outliers aside?"""
    from matplotlib.figure import Figure

    rng = np.random.default_rng(0)
    level = np.repeat([30.0, 10, 40, 20], [40, 40, 80, 40])
    y = level + np.sqrt(10) * rng.standard_normal(200)
    y[[15, 105, 130]] += [25, -30, 25]
    result = priorkit.sample(
        y,
        "cumulative-sum",
        prior="l1-ball",
        likelihood={"name": "student-t", "df": 3},
        intercept=True,
        estimators=[
            "inclusion",
            {"name": "frechet-mean", "of": "fit"},
            {"name": "hpd-band", "of": "fit"},
        ],
        seed=0,
    )
    chances, times = result.estimates["inclusion"], np.arange(len(y))
    figure = Figure(figsize=(10, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    above.plot(y, ".", color="0.4", markersize=4, label="y")
    lower, upper = result.estimates["hpd-band"]
    above.fill_between(times, lower, upper, step="mid", alpha=0.2, label="95% band")
    above.step(times, result.estimates["frechet-mean"], where="mid", label="Fréchet mean")
    above.step(times, level, "k:", where="mid", label="truth")
    above.set(title="Change points under the l1-ball prior")
    above.legend()
    below.vlines(times, 0, chances, linewidth=2)
    below.set(ylabel="P(change)", xlabel="position", ylim=(0, 1.02))
    save_plot(figure, picture)
    return "\n".join(
        [
            "Simulated with new levels from 40, 80 and 160, and outliers at 15, 105 and 130.",
            *(f"change at {t}: probability {chances[t]:.2f}" for t in times[chances > 0.2]),
            str(result.verdict),
        ]
    )
