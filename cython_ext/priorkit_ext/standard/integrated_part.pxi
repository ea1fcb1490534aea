"""What the data say of one part's x, when that of a Gaussian part is integrated out."""

from libc.math cimport INFINITY

from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, multiply, rescale, weighted_dot


cdef class IntegratedPart(Owner):
    """The part `own` has the prior precision D'D / sd^2, where `sd` is an array of one number.

    Given the noise precisions W, the rival's log likelihood is -r'Mr / 2, where r is what the rival
    and the Gaussian part's prior mean leave of the data, and M = W - W H Q^-1 H'W.
    """

    cdef Posterior own, rival
    cdef PenalisedFit fit
    cdef const double* sd
    cdef double* weights
    cdef double* pull  # M r
    cdef double* vector
    cdef double* image
    cdef double* amounts
    cdef double* before

    def __init__(self, Posterior own not None, Posterior rival not None, PenalisedFit fit, sd):
        if (fit.size, fit.rows, fit.rows) != (own.size, own.data_size, rival.data_size):
            raise ValueError("the fit does not suit the parts")
        self.own, self.rival, self.fit, self.sd = own, rival, fit, self.write(sd, 1)
        self.weights, self.pull = self.scratch(fit.rows), self.scratch(fit.rows)
        self.vector, self.image = self.scratch(fit.rows), self.scratch(fit.rows)
        self.amounts, self.before = self.scratch(own.size), self.scratch(rival.size)

    cdef int begin(self) except -1 nogil:
        # Returns 0 if there is no factor, which does not depend on either x.
        self.rival.draw_noise_precisions(self.weights)
        if self.fit.factor(self.weights, 1 / (self.sd[0] * self.sd[0])) == INFINITY:
            return 0
        self.fit.keep()
        copy(self.rival.size, self.rival.state.x, self.before)
        self.leave(self.rival.fit())
        self.whiten(self.pull)
        return 1

    cdef int leave(self, const double* rival_fit) except -1 nogil:
        # vector = r
        self.own.prior.mixture_mean(self.amounts)
        rescale(self.own.size, -1, self.amounts)
        add_scaled(self.own.size, 1, self.own.state.x, self.amounts)
        self.own.operator.forward(self.amounts, self.vector)
        add_scaled(self.fit.rows, 1, self.rival.y, self.vector)
        add_scaled(self.fit.rows, -1, rival_fit, self.vector)

    cdef double deviance(self, const double* x) except? -1 nogil:
        # Factors Q afresh, and returns log det Q + r'Mr for this x of the rival.
        self.rival.fit_at(x, self.image)
        self.leave(self.image)
        self.fit.observe(self.vector)
        cdef double value = self.fit.factor(self.weights, 1 / (self.sd[0] * self.sd[0]))
        self.fit.keep()
        return value

    cdef int redraw(self) except -1 nogil:
        # Draws the Gaussian x, given the rival's x of the last `deviance`.
        self.fit.draw(self.rival.state.rng, self.amounts)
        self.own.prior.mixture_mean(self.own.state.x)
        add_scaled(self.own.size, 1, self.amounts, self.own.state.x)
        self.own.moved()
        self.rival.moved()

    cdef int whiten(self, double* out) except -1 nogil:
        # out = M vector
        cdef Py_ssize_t i
        multiply(self.fit.rows, self.weights, self.vector, out)
        self.fit.regress(out, self.amounts)
        self.own.operator.forward(self.amounts, self.image)
        for i in range(self.fit.rows):
            out[i] = self.weights[i] * (self.vector[i] - self.image[i])

    cdef double column(self, Py_ssize_t j, double* out) except? -1 nogil:
        # Sets out = M h for the rival's column h, and returns h'Mh.
        fill(self.fit.rows, 0, self.vector)
        self.rival.operator.add_column(j, 1, self.vector)
        self.whiten(out)
        return max(dot(self.fit.rows, self.vector, out), 0.0)

    cdef double plain_square(self) noexcept nogil:
        # h'Wh for the last column
        return weighted_dot(self.fit.rows, self.vector, self.weights, self.vector)

    cdef int follow(self) except -1 nogil:
        # Shifts the Gaussian x as far as its conditional mean has moved since `begin`.
        add_scaled(self.rival.size, -1, self.rival.state.x, self.before)
        self.rival.operator.forward(self.before, self.vector)
        multiply(self.fit.rows, self.weights, self.vector, self.image)
        self.fit.regress(self.image, self.amounts)
        add_scaled(self.own.size, 1, self.amounts, self.own.state.x)
        self.own.moved()
        self.rival.moved()
