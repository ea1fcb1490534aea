"""The Python side of link.pxd."""

from priorkit_ext.engine.native import LinkTerm

__all__ = ["LinkTerm"]
