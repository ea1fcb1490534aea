from priorkit_ext.hierarchical_id.noise cimport NoiseLevel
from priorkit_ext.hierarchical_id.scales cimport Scales
from priorkit_ext.move cimport Move


cdef struct Node:
    Py_ssize_t index
    double shape  # of its mass's gamma prior
    double log_mass
    double mass
    double variance  # of x / level scale
    # What its children say about it.
    double gain
    double child_count
    double live_children
    double log_children  # the sum of log(rate * mass)
    double log_evidence  # their log density given `mass`


cdef class NodeSweep(Move):
    # One pass over x and its masses, then the level scales. A subclass knows the operator: its
    # step calls begin, then draw for each entry that is not `extinct`, then finish.
    cdef Scales scales
    cdef NoiseLevel noise
    cdef double relaxation
    cdef double log_rate
    cdef double* energies  # by level, the sum of x^2 / variance over the entries that are not 0
    cdef double* counts
    cdef Py_ssize_t* reservoirs
    cdef double* floored

    cdef void begin(self) noexcept nogil
    # Whether the entry's parent is at the floor, so that it must stay at 0.
    cdef bint extinct(self, Py_ssize_t j) noexcept nogil
    # Update entry j's mass, and return a new x[j] given the likelihood
    # exp(-precision x^2 / 2 + shift x). The caller stores it.
    cdef double draw(self, Py_ssize_t j, double precision, double shift) noexcept nogil
    cdef int finish(self) except -1 nogil

    cdef void _read(self, Py_ssize_t j, Node* node) noexcept nogil
    cdef void _jump(self, Node* node, double precision, double shift) noexcept nogil
    cdef void _refit(self, Node* node) noexcept nogil
    cdef bint _try_mass(
        self, Node* node, double log_mass, double mass, double log_ratio
    ) noexcept nogil
    cdef double _log_reservoir(self, Node* node, double mass) noexcept nogil
