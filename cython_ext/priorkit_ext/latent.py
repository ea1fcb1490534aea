"""The Python side of latent.pxd."""

from priorkit_ext.engine.native import LatentTerm

__all__ = ["LatentTerm"]
