"""The blocks of the hierarchical-ID prior, and the density of x given them."""

from libc.math cimport INFINITY, M_PI, exp, fabs, log

from priorkit_ext.terms cimport PriorTerm


# A mass at or below the floor counts as 0: its x is 0, and so are all the masses beneath it.
# An entry with this mass is 1e-20 of its level's scale, so no sum of floats would notice it.
FLOOR = 1e-40
cdef double LOG_FLOOR = log(FLOOR)


cdef class Scales(PriorTerm):
    # The prior of x given the scales: Laplace(level_scale sqrt(mass)), or N(0, level_scale^2)
    # where the gain is 0. A mass is Gamma(gain * its parent's mass, rate), with 1 for a root's
    # parent. If `normalised`, each level's masses are Dirichlet with those shapes.
    cdef object hierarchy
    cdef Py_ssize_t level_count
    cdef const Py_ssize_t* levels
    cdef const Py_ssize_t* parents
    cdef const Py_ssize_t* first_child  # node j has children[first_child[j]:first_child[j + 1]]
    cdef const Py_ssize_t* children
    cdef const double* gains
    cdef double rate
    cdef bint normalised
    cdef bint positive  # each of those laws of x is then folded at 0
    # A level's shrinkage, noise variance / level_scale^2, is gamma with this shape and rate.
    cdef double shrinkage_shape, shrinkage_rate
    cdef double* log_masses
    cdef double* level_scales

    def __init__(self, hierarchy):
        self.hierarchy = hierarchy

    def prepare(self, shape):
        hierarchy = self.hierarchy
        self.level_count = hierarchy.level_count
        self.levels = self.read_indices(hierarchy.levels, self.size)
        self.parents = self.read_indices(hierarchy.parents, self.size)
        self.first_child = self.read_indices(hierarchy.first_child, self.size + 1)
        self.children = self.read_indices(hierarchy.children, hierarchy.first_child[-1])
        self.gains = self.read(hierarchy.gains, self.size)
        self.rate = hierarchy.rate
        self.normalised, self.positive = hierarchy.normalised, hierarchy.positive
        self.shrinkage_shape = hierarchy.shrinkage_shape
        self.shrinkage_rate = hierarchy.shrinkage_rate

    def attach(self, state):
        log_masses, level_scales = self.hierarchy.blocks(state)
        self.log_masses = self.write(log_masses, self.size)
        self.level_scales = self.write(level_scales, self.level_count)

    cdef double log_density(self, const double* x) except? -1 nogil:
        # Each entry is measured in its own scale. In the units of x, the density would do little
        # but count the tiny masses.
        cdef double total = 0, size
        cdef Py_ssize_t j
        for j in range(self.size):
            size = fabs(x[j]) / self.level_scales[self.levels[j]]
            if self.gains[j] == 0:
                total -= 0.5 * (size * size + log(2 * M_PI))
            elif self.log_masses[j] > LOG_FLOOR:
                total -= size * exp(-0.5 * self.log_masses[j]) + log(2.0)
            elif size == 0:
                total -= 1 + log(2.0)  # the mean of the term above, whatever the mass
            else:
                return -INFINITY
        return total
