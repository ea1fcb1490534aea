"""The manual's code runs as it stands, its reference is current, and its site builds."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
CODE = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
PAGES = [
    str(path.relative_to(ROOT))
    for path in sorted(
        [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("docs/papers/*.md")]
    )
    if CODE.search(path.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "page"}
    for block in CODE.findall((ROOT / page).read_text("utf-8")):
        exec(compile(block, page, "exec"), names)
    pyplot.close("all")
    assert len(names) > 2


def test_the_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    for path, write in generator["PAGES"].items():
        assert path.read_text("utf-8") == write(), "run `make docs`"


def test_the_site_builds_without_warnings(tmp_path):
    options = ["--strict", "--config-file", ROOT / ".mkdocs.yml", "--site-dir", tmp_path]
    command = [sys.executable, "-m", "mkdocs", "build", *options]
    build = subprocess.run(command, capture_output=True, text=True, check=False)
    assert build.returncode == 0, build.stderr
