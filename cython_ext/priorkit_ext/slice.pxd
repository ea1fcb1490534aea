# Declared and documented in engine/moves/slice.pxd.
from priorkit_ext.engine.native cimport SliceMove
