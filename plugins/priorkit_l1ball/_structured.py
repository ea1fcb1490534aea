"""The mixture and low-rank models, as the plugin's hooks offer them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from priorkit import Result
from priorkit.plugin import Model

PRIORS: dict[str, type] = {}
LIKELIHOODS: dict[str, type] = {}
ESTIMATORS: dict[str, type] = {}
DEMOS: dict[str, Callable[[Path], str]] = {}


def default_likelihood(prior: Any) -> str | None:
    return None


def default_estimators(model: Model) -> list[str]:
    return []


def plot(result: Result, figure: Any) -> bool | None:
    return None
