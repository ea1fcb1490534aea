"""A posterior whose entries have bounds, and the smooth target that generic moves run on."""

from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p

from priorkit_ext.vector cimport all_finite


cdef class PositivePosterior(Posterior):
    """The prior is restricted to x >= 0."""

    cdef double log_prior(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            if x[j] < 0:
                return -INFINITY
        return Posterior.log_prior(self, x)


cdef struct Side:
    # softplus(z), softplus(-z), and the logistic function of z and of -z
    double inside, outside, share, rest


cdef inline Side side_of(double z) noexcept nogil:
    if z == INFINITY:
        return Side(z, 0, 1, 0)
    cdef double small = exp(-fabs(z))
    cdef double excess = log1p(small), large = 1 / (1 + small)
    if z > 0:
        return Side(z + excess, excess, large, small * large)
    return Side(excess, excess - z, small * large, large)


cdef class BoundedTarget(Target):
    """The posterior of u, where x = low + s softplus((u - low) / s) - s softplus((u - high) / s).

    Near a bound u is a logarithm of the distance to it. A few `spreads` s away it is x itself, so
    a mass matrix made for x still fits.
    """

    cdef double low, high
    cdef const double* spreads
    cdef double* _x
    cdef double* _slopes
    cdef double* _bends

    def __init__(self, Posterior posterior, double low, double high, spreads):
        super().__init__(posterior)
        self.low, self.high = low, high
        self.spreads = self.read(spreads, self.size)
        self.position, self._x = self.scratch(self.size), self.scratch(self.size)
        self._slopes, self._bends = self.scratch(self.size), self.scratch(self.size)

    cdef int begin(self) except -1 nogil:
        cdef Py_ssize_t j
        cdef double x, s
        for j in range(self.size):
            x, s = self.posterior.state.x[j], self.spreads[j]
            self.position[j] = x + s * log(
                min(expm1((self.low - x) / s), -1e-300) / min(expm1((x - self.high) / s), -1e-300)
            )
        self.posterior.state.version += 1

    cdef double fold(self, const double* point) noexcept nogil:
        # Fills x, dx/du and the derivative of its log. Returns the log Jacobian, less a constant.
        cdef Py_ssize_t j
        cdef Side above, below
        cdef double s, total = 0, width = self.high - self.low
        for j in range(self.size):
            s = self.spreads[j]
            above, below = side_of((point[j] - self.low) / s), side_of((self.high - point[j]) / s)
            if above.inside < below.inside:  # measured from the nearer bound, to keep the digits
                self._x[j] = self.low + s * (above.inside - below.outside)
            else:
                self._x[j] = self.high - s * (below.inside - above.outside)
            self._slopes[j] = above.share * below.share
            if width < INFINITY:
                self._slopes[j] *= -expm1(-width / s)
            self._bends[j] = (above.rest - below.rest) / s
            total -= above.outside + below.outside
            if not self.low < self._x[j] < self.high:
                return -INFINITY
        return total

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        cdef Py_ssize_t j
        cdef double value = self.fold(point) if all_finite(self.size, point) else -INFINITY
        if value > -INFINITY:
            value += Target.evaluate(self, self._x, gradient)
        if gradient != NULL and value > -INFINITY:
            for j in range(self.size):
                gradient[j] = gradient[j] * self._slopes[j] + self._bends[j]
        return value

    cdef int move_to(self, const double* point, bint just_evaluated) except -1 nogil:
        cdef Py_ssize_t j
        if self.fold(point) == -INFINITY:  # a start on the very bound
            return 0
        for j in range(self.size):
            self.position[j], self.posterior.state.x[j] = point[j], self._x[j]
        self.posterior.moved()


cdef class Unfold(Move):
    """Finds the target's position from x, which other moves may have changed."""

    cdef BoundedTarget target

    def __init__(self, BoundedTarget target not None):
        super().__init__(target.posterior, ())
        self.target = target

    cdef int step(self) except -1 nogil:
        self.target.begin()
