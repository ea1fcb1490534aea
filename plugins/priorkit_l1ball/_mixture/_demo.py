"""A worked example of a mixture."""

from pathlib import Path

import numpy as np

import priorkit
from priorkit.plugin import save_plot


def mixture(picture: Path) -> str:
    """How many normals made these 1,000 numbers?"""
    rng = np.random.default_rng(0)
    y = rng.normal(rng.choice([0, 4, 6], 1000, p=[0.3, 0.3, 0.4]))
    result = priorkit.sample(y, prior="l1-ball-simplex", seed=0)
    save_plot(result, picture)
    parts = [result.estimates[f"mixture-components.{part}"] for part in ("weights", "means", "sds")]
    chances = enumerate(result.estimates["mixture-components"], 1)
    return "\n".join(
        [
            "Simulated with weights 0.3, 0.3, 0.4, means 0, 4, 6 and standard deviation 1.",
            *(f"{count} components: probability {p:.2f}" for count, p in chances if p >= 0.005),
            *(f"weight {w:.2f}, mean {m:.2f}, sd {s:.2f}" for w, m, s in zip(*parts, strict=True)),
            str(result.verdict),
        ]
    )
