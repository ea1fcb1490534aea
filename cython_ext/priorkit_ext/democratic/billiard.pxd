from priorkit_ext.memory cimport Owner


cdef struct Piston:
    # It stands at z = start + speed * time, and turns back at `low` and `high`.
    double start
    double speed
    double low
    double high
    # Its potential is rate * z if rate > 0, else power * log|z|. It can climb to `ceiling`.
    double rate
    double power
    double ceiling


cdef class Billiard(Owner):
    # Vectors hold the coordinates of x from 0 and those of the slabs from `walls`, both padded
    # with zeros to a multiple of 8. `position` is where the present line stands at time 0.
    cdef Py_ssize_t walls, slabs
    cdef double* position
    cdef double* velocity
    cdef double* half_widths  # of the slabs
    cdef const double* directions  # row k: the unit vector across slab k
    cdef const double* speeds  # of x along each direction, for a unit velocity of its slab
    cdef const double* covariance  # row i: that of the velocity of x[i] with all velocities
    cdef Piston piston
    # If NULL, the walls stand at +-z. Else they stand at +-1, there are no slabs, and the
    # piston carries x along by -z * carried; `velocity` includes that motion.
    cdef const double* carried
    cdef double* _zeros
    cdef Py_ssize_t* _outside

    # Moves the position and the piston on by `duration`, and returns the number of events.
    # It gives up on reaching `most`.
    cdef long long fly(self, double duration, long long most) noexcept nogil
