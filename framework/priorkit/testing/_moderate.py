"""Values and hyperpriors near 1, for the parameters and settings that a case leaves open."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit._registry.components import spec_fields
from priorkit.contracts import Hyperprior

#: None is 0 or 1, where a missing factor or term would go unseen.
VALUES = {"positive": 0.7, "unit": 0.4, "real": 0.3}


@attrs.frozen
class NearOne:
    """Gamma of shape 6 and rate 7."""

    bounds: ClassVar = (0.0, math.inf)

    def gamma_form(self) -> tuple[float, float, float]:
        return 5, 7, 1

    def log_density(self, value: float) -> float:
        return 5 * math.log(value) - 7 * value if value > 0 else -math.inf

    def draw(self, rng: np.random.Generator) -> float:
        return rng.gamma(6) / 7


@attrs.frozen
class InverseNearOne:
    """Inverse gamma of shape 6 and scale 4."""

    bounds: ClassVar = (0.0, math.inf)

    def gamma_form(self) -> tuple[float, float, float]:
        return -7, 4, -1

    def log_density(self, value: float) -> float:
        return -7 * math.log(value) - 4 / value if value > 0 else -math.inf

    def draw(self, rng: np.random.Generator) -> float:
        return 4 / rng.gamma(6)


@attrs.frozen
class NearHalf:
    """Beta(3, 4)."""

    bounds: ClassVar = (0.0, 1.0)

    def log_density(self, value: float) -> float:
        return 2 * math.log(value) + 3 * math.log1p(-value) if 0 < value < 1 else -math.inf

    def draw(self, rng: np.random.Generator) -> float:
        return rng.beta(3, 4)


@attrs.frozen
class NearZero:
    """N(0.3, 0.5^2)."""

    def log_density(self, value: float) -> float:
        return -2 * (value - 0.3) ** 2

    def draw(self, rng: np.random.Generator) -> float:
        return rng.normal(0.3, 0.5)


def hyperprior(support: str, units: str | None) -> Hyperprior:
    """Return a hyperprior, conjugate where the units suggest one, so that path is checked too."""
    if support == "positive":
        return NearOne() if units is None or units.startswith("1") else InverseNearOne()
    return NearHalf() if support == "unit" else NearZero()


def required_settings(cls: type) -> dict[str, Any]:
    """Return a value for each required field whose range is declared. Later ones are larger."""
    settings: dict[str, Any] = {}
    for place, (name, field) in enumerate(spec_fields(cls).items()):
        if field.default is not attrs.NOTHING:
            continue
        if "options" in field.metadata:
            settings[name] = field.metadata["options"][0]
        elif "integers" in field.metadata:
            least, most = field.metadata["integers"]
            settings[name] = int(min(max(least, 3), most))
        elif "between" in field.metadata:
            above, below = field.metadata["between"]
            value = max(above, 0) + 1.5 + place
            settings[name] = value if value < below else (max(above, below - 2) + below) / 2
    return settings
