"""Redraws the part of a Gaussian latent vector that a polyhedral projection ignores.

That part is normal to the face of x, and is Gaussian but for the condition that x stays. So it
is moved by elliptical slice sampling (Murray, Adams and MacKay 2010), in a few projections
where a Hamiltonian path would need a thousand.
"""

from libc.math cimport M_PI, cos, sin

from priorkit_ext.l1ball.parameters cimport SCALE
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport fill_normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, dot, squared_distance

# A squared distance below this share of the latent vector's square is rounding.
cdef double UNMOVED = 1e-20

cdef enum:
    MOST_SHRINKS = 30


cdef class Ellipse(Move):
    cdef ProjectedTerm term
    cdef double* x
    cdef double* ignored
    cdef double* fresh
    cdef double* trial
    cdef double* projected

    def __init__(self, Posterior posterior, ProjectedTerm term not None):
        super().__init__(posterior, ("latent",))
        self.term = term
        self.x = self.scratch(term.size)
        self.ignored = self.scratch(term.size)
        self.fresh = self.scratch(term.size)
        self.trial = self.scratch(term.size)
        self.projected = self.scratch(term.size)

    cdef int keep_ignored(self, double* vector) except -1 nogil:
        copy(self.term.size, vector, self.trial)
        self.term.differentiate(self.term.latent, self.trial)
        add_scaled(self.term.size, -1, self.trial, vector)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t size = self.term.size, _
        cdef double* latent = self.term.latent
        self.term.project(latent, self.x)
        if self.term.threshold == 0:
            return 0
        copy(size, latent, self.ignored)
        self.keep_ignored(self.ignored)
        fill_normal(self.rng, size, self.fresh)
        self.keep_ignored(self.fresh)
        cdef double rounding = UNMOVED * dot(size, latent, latent)
        cdef double high = 2 * M_PI * uniform(self.rng), angle = high, low = high - 2 * M_PI
        for _ in range(MOST_SHRINKS):
            copy(size, latent, self.trial)
            add_scaled(size, cos(angle) - 1, self.ignored, self.trial)
            add_scaled(size, sin(angle) * self.term.parameters[<int>SCALE], self.fresh, self.trial)
            self.term.project(self.trial, self.projected)
            if squared_distance(size, self.x, self.projected) <= rounding:
                copy(size, self.trial, latent)
                break
            if angle < 0:
                low = angle
            else:
                high = angle
            angle = low + (high - low) * uniform(self.rng)
        self.state.version += 1
