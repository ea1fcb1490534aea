"""A worked example of a video."""

from pathlib import Path

import numpy as np

import priorkit
from priorkit.plugin import Array, save_plot


def synthetic_video(frames: int, side: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return a noisy scene of rank 2 that a disc crosses, its background and its changes."""
    down, across = np.ogrid[: 1 : side * 1j, : 1 : side * 1j]
    time = np.linspace(0, 1, frames)[:, None, None]
    scene = 1 + 0.25 * np.sign(np.sin(11 * across) * np.sin(8 * down)) + 0.3 * down
    lamp = np.exp(-6 * ((down - 0.3) ** 2 + (across - 0.7) ** 2))
    background = scene * (1 + 0.3 * time) + 0.5 * np.sin(9 * time) * lamp
    distance = np.hypot(across - 0.1 - 0.8 * time, down - 0.5 - 0.3 * np.sin(6 * time))
    changes = np.where(distance < 0.08, 0.6, 0.0)
    return background + changes + rng.normal(0, 0.05, changes.shape), background, changes


def video(picture: Path) -> str:
    """What moves in this video, under a light that keeps changing?"""
    y, _, changes = synthetic_video(24, 40, np.random.default_rng(0))
    result = priorkit.sample(y, prior="low-rank-plus-sparse", seed=0)
    save_plot(result, picture)
    ranks, counts = np.unique(result.draws["rank"], return_counts=True)
    found, planted = result.estimates["changes.probability"] > 0.5, changes != 0
    return "\n".join(
        [
            f"Simulated with a background of rank 2 and {planted.sum()} changed pixels.",
            *(
                f"Rank {rank:.0f}: probability {count / counts.sum():.2f}"
                for rank, count in zip(ranks, counts, strict=True)
            ),
            f"Found {np.sum(found & planted)} of them, and {np.sum(found & ~planted)} others.",
            str(result.verdict),
        ]
    )
