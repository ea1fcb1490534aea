# Declared and documented in engine/operators/maps.pxd.
from priorkit_ext.engine.native cimport LinearMap
