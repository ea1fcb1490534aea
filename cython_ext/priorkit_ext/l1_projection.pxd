# Declared and documented in engine/numerics/l1_projection.pxd.
from priorkit_ext.engine.native cimport l1_threshold
