"""The Python side of metric.pxd."""

from priorkit_ext.engine.native import Metric

__all__ = ["Metric"]
