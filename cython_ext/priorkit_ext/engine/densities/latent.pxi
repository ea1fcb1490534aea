"""Priors that project a latent vector."""

import numpy as np

from priorkit_ext.random cimport Rng


cdef class LatentTerm(PriorTerm):
    def attach(self, state):
        self.latent = self.write(state.block_array("latent", state.arrays["x"].shape), self.size)

    def share_parameters(self, Term other not None):
        """Follow the parameters of the term that gives the same prior's density of x."""
        self.values = other.values
        self.parameters = self.write(other.values, other.values.size)

    cdef int project(self, const double* latent, double* x) except -1 nogil:
        fail("the native term has no project")

    cdef int pull_back(
        self, const double* latent, const double* x, double* gradient
    ) except -1 nogil:
        fail("the native term has no pull_back")

    cdef double latent_log_density(self, const double* latent, double* gradient) except? -1 nogil:
        return fail("the native term has no latent_log_density")

    cdef int begin_path(self, Rng rng, double* spreads) except -1 nogil:
        return 0

    cdef double path_log_density(self, const double* latent, double* gradient) except? -1 nogil:
        return self.latent_log_density(latent, gradient)

    cdef double log_density(self, const double* x) except? -1 nogil:
        if self.latent == NULL:
            fail("the native term has a density of x only within a chain")
        return self.latent_log_density(self.latent, NULL)

    def call_project(self, latent):
        cdef Owner call = Owner()
        out = np.empty(np.shape(latent))
        self.project(call.read(latent, self.size), call.write(out, self.size))
        return out

    def call_pull_back(self, latent, cotangent):
        cdef Owner call = Owner()
        out = np.array(cotangent, np.float64, order="C")
        cdef const double* x = call.read(self.call_project(latent), self.size)
        self.pull_back(call.read(latent, self.size), x, call.write(out, self.size))
        return out

    def call_latent_log_density(self, latent):
        cdef Owner call = Owner()
        return self.latent_log_density(call.read(latent, self.size), NULL)

    def call_latent_gradient(self, latent):
        cdef Owner call = Owner()
        out = np.full(np.shape(latent), np.nan)
        self.latent_log_density(call.read(latent, self.size), call.write(out, self.size))
        return out
