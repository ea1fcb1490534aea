# Declared and documented in engine/numerics/half_line.pxd.
from priorkit_ext.engine.native cimport (
    draw_half_line,
    draw_two_sided,
    half_line_log_mass,
    log_erfcx,
    log_twice_positive,
    two_sided_log_mass,
)
