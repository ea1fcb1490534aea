"""The Python side of recorder.pxd."""

from priorkit_ext.engine.native import Recorder

__all__ = ["Recorder"]
