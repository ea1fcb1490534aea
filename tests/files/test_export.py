"""Summaries keep their numbers exactly, and users' names stay text everywhere."""

import csv
import io
import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import priorkit as pk
from priorkit._cli import main

NAMES = [
    "=1+1",
    "@SUM(A1)",
    " -2+3",
    "a;=B2",
    "-1.5",
    "[bold]x[/red]",
    "\x1b[2Jgone",
    "$\\frac{$",
    "<script>alert(1)</script>",
    'größe "x"',
]


@pytest.fixture(scope="module")
def result():
    rng = np.random.default_rng(0)
    operator = pd.DataFrame(rng.normal(size=(60, len(NAMES))), columns=NAMES)
    y = operator.to_numpy() @ np.where(operator.columns == "$\\frac{$", 5, 1) + rng.normal(size=60)
    return pk.sample(y, operator, prior="gaussian", seed=0, cores=1)


@pytest.fixture
def summary(result, tmp_path, capsys):
    result.save(tmp_path / "run.nc")

    def run(*options):
        with pytest.raises(SystemExit, match="0"):
            main(["summary", str(tmp_path / "run.nc"), *options])
        return capsys.readouterr().out

    return run


def test_csv(result, summary, tmp_path):
    summary("-o", str(tmp_path / "out.csv"))
    text = (tmp_path / "out.csv").read_text("utf-8-sig")
    assert text == summary("--csv")
    table = pd.read_csv(tmp_path / "out.csv", index_col="name", dtype=str).map(float)
    np.testing.assert_array_equal(table, result.summary())
    assert list(table.index[:5]) == ["'=1+1", "'@SUM(A1)", "' -2+3", "a;=B2", "-1.5"]
    assert table.index[9] == 'größe "x"'
    assert "\x1b" not in text
    at_semicolons = csv.reader(io.StringIO(text), delimiter=";")
    assert not any(cell.startswith("=") for row in at_semicolons for cell in row)


def test_json(result, summary, tmp_path):
    result.save(tmp_path / "out.json")
    report = json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)
    assert report == json.loads(summary("--json"))
    assert [row["name"] for row in report["summary"]][: len(NAMES)] == NAMES
    assert [row["mean"] for row in report["summary"]] == result.summary()["mean"].tolist()
    assert report["converged"] is True


def test_terminal(summary):
    text = summary()
    assert "[bold]x[/red]" in text
    assert "\\x1b[2Jgone" in text


def test_html(result):
    tags, words = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = words.append
    parser.feed(result._repr_html_())
    assert tags == {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td", "span"}
    assert "<script>alert(1)</script>" in words
    assert "$\\frac{$" in "".join(words)
    assert all(word.count("$") < 2 for word in words)


def test_plot_labels_are_never_tex(result):
    figure = result.plot()
    figure.savefig(io.BytesIO())  # where TeX that is broken would raise
    labels = [label.get_text() for axes in figure.axes for label in axes.get_xticklabels()]
    pyplot.close(figure)
    assert "$\\frac{$" in labels


def test_a_batch_has_a_row_for_each_signals_parameters():
    y = np.random.default_rng(0).normal(size=(2, 40)) * [[1], [100]]
    result = pk.sample(y, np.ones((40, 1)), prior="gaussian", batch_axis=0, seed=0, cores=1)
    name = next(name for name in result.draws if name.startswith("likelihood."))
    means = result.summary()["mean"][[f"{name}[0]", f"{name}[1]"]]
    np.testing.assert_allclose(means, result.draws[name].mean(axis=(0, 1)))


@pytest.mark.filterwarnings("ignore::priorkit.PriorkitWarning")
@pytest.mark.parametrize("memory_mb", [0.1, 1e-4])
def test_the_summary_needs_no_stored_draws(memory_mb):
    noise = {"name": "gaussian", "noise_sd": 1}
    options = {"prior": "gaussian", "likelihood": noise, "seed": 0, "cores": 1}
    whole = pk.sample(np.arange(20), **options).summary()
    thinned = pk.sample(np.arange(20), memory_mb=memory_mb, **options).summary()
    np.testing.assert_allclose(thinned[["mean", "sd"]], whole[["mean", "sd"]])


def test_a_long_x_shows_its_weightiest_entries():
    y = np.zeros(100)
    y[77] = 50
    likelihood = {"name": "gaussian", "noise_sd": 1}
    result = pk.sample(
        y, prior={"name": "gaussian", "sd": 9}, likelihood=likelihood, seed=0, cores=1
    )
    page = result._repr_html_()
    assert f"<th>x[77]</th><td>{result.summary()['mean']['x[77]']:.4g}</td>" in page
    assert "70 more entries" in page
