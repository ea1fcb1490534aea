# Random variates from a NumPy bit generator, without the GIL.

ctypedef void* Rng

# The stream of a numpy.random.Generator, which the caller keeps alive.
cdef Rng stream_of(generator) except NULL

cdef double uniform(Rng rng) noexcept nogil  # on [0, 1)
cdef Py_ssize_t integer_below(Rng rng, Py_ssize_t stop) noexcept nogil
cdef double normal(Rng rng) noexcept nogil
cdef void fill_normal(Rng rng, Py_ssize_t size, double* out) noexcept nogil
cdef double exponential(Rng rng) noexcept nogil  # of mean 1
cdef double gamma(Rng rng, double shape) noexcept nogil  # of rate 1
# The precision w of x ~ N(0, 1/w) given x, where x is Laplace(scale) with w integrated out.
cdef double laplace_precision(Rng rng, double x, double scale) noexcept nogil
# The Metropolis-Hastings decision. A NaN ratio is a rejection.
cdef bint accept(Rng rng, double log_ratio) noexcept nogil
