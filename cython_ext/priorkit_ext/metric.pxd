# Declared and documented in engine/moves/metric.pxd.
from priorkit_ext.engine.native cimport Metric
