# Declared and documented in engine/state/state.pxd.
from priorkit_ext.engine.native cimport State
