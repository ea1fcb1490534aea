"""Mixtures whose weights lie on an l1 ball."""

include "terms.pxi"
include "allocation.pxi"
include "split_merge.pxi"
