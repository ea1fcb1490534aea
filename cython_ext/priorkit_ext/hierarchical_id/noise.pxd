from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior


cdef class NoiseLevel(Owner):
    # The noise variance by which the prior is scaled.
    cdef Posterior posterior
    cdef const double* sd

    cdef double variance(self) except? -1 nogil
