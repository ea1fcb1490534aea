"""The solvers behind FITRA and PFA."""

include "fista.pxi"
include "homotopy.pxi"
