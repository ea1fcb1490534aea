from priorkit_ext.random cimport Rng


cdef class LatentTerm(PriorTerm):
    # A prior under which x = project(latent), for a latent vector as long as x. Both the
    # projection and the latent density may depend on the parameters. Unless overridden,
    # log_density ignores x and is that of the chain's latent vector.
    cdef double* latent  # the block "latent"
    # Whether x[j] depends on latent[j] alone, so that each entry may have its own step length.
    cdef readonly bint entrywise

    cdef int project(self, const double* latent, double* x) except -1 nogil
    # gradient = J' gradient, in place. The last call of project took `latent` and gave `x`.
    cdef int pull_back(
        self, const double* latent, const double* x, double* gradient
    ) except -1 nogil
    # Fills `gradient` too, unless it is NULL or the density is 0.
    cdef double latent_log_density(self, const double* latent, double* gradient) except? -1 nogil
    # Called before each move on the latent vector. It may overwrite `spreads` with the prior
    # spread of each entry, and may draw auxiliary variables given the chain's latent vector.
    cdef int begin_path(self, Rng rng, double* spreads) except -1 nogil
    # latent_log_density given those auxiliary variables, up to a constant.
    cdef double path_log_density(self, const double* latent, double* gradient) except? -1 nogil
