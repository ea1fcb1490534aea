from priorkit_ext.democratic.billiard cimport Billiard
from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter


cdef struct Tuning:
    double log_peak  # the mean of log t
    double peak_variance  # that of log max|x|
    double pace  # shortens trajectories where bounces crowd
    double following  # the mean acceptance if the rate follows t


cdef class Flight(Move):
    cdef Billiard billiard
    cdef Parameter rate  # None if it is fixed
    cdef Tuning* tuning
    cdef double travel  # how many half-widths of the box a unit velocity covers
    cdef double length  # the user's factor on that
    cdef double* bounces
    cdef double* acceptance

    # Give the billiard its position and velocity. Its piston is set for walls at +-t, where t is
    # near `scale`. Returns the duration of a trajectory that covers `travel`.
    cdef double launch(self, double scale) except? -1 nogil
    # Tell the chain that x has changed.
    cdef int land(self) except -1 nogil
    cdef double _set_piston(self, double wall, bint follows) noexcept nogil
    cdef double _hyperprior_change(self, double factor) except? -1 nogil
    cdef void _learn(self, double wall, double crowding, double log_ratio) noexcept nogil
