"""Every demo runs, on short chains, and draws its picture."""

import numpy as np
import pytest
from PIL import Image

import priorkit as pk
from priorkit._registry.registry import registry

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")


@pytest.mark.parametrize("name", registry().entries["demo"])
def test_a_demo_reports_and_draws(name, tmp_path, monkeypatch):
    sample, short = pk.sample, {"chains": 1, "warmup": 10, "draws": 10, "thin": 1, "cores": 1}
    monkeypatch.setattr(pk, "sample", lambda *data, **model: sample(*data, **model | short))
    report = registry().get("demo", name).component(tmp_path / "picture.png")
    assert any(map(str.isdigit, report))
    with Image.open(tmp_path / "picture.png") as picture:
        assert len(np.unique(picture.convert("L"))) > 100
