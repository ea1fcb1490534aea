# Declared and documented in engine/numerics/precision.pxd.
from priorkit_ext.engine.native cimport PrecisionFactor
