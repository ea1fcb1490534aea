# Declared and documented in engine/running/recorder.pxd.
from priorkit_ext.engine.native cimport Recorder, Track
