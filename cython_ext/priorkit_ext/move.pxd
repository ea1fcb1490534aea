# Declared and documented in engine/moves/move.pxd.
from priorkit_ext.engine.native cimport Accumulator, Move
