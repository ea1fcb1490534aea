"""The democratic density, and reflective Hamiltonian Monte Carlo."""

include "term.pxi"
include "billiard.pxi"
include "flight.pxi"
include "row_flight.pxi"
include "null_flight.pxi"
include "stretch.pxi"
