"""Proximal Langevin moves."""

include "proximal_mala.pxi"
include "myula.pxi"
