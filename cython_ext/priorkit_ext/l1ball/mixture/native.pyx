"""Mixtures whose weights lie on an l1 ball."""

include "loops.pxi"
include "rounding.pxi"
include "terms.pxi"
include "allocation.pxi"
include "pairs.pxi"
include "split_merge.pxi"
