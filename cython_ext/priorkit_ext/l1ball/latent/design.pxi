"""The products of the columns of H with each other and with the data, under the noise's weights."""

cimport cython
from libc.math cimport NAN
from libc.string cimport memcmp

from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.vector cimport add_scaled, copy, fill, shift, total, weighted_dot


@cython.final
cdef class Design(Owner):
    """W holds the noise's precisions. `gram` is H'H under Gaussian noise, or else None.

    With the chain's `stand_in`, the weights and the data are its own.
    """

    cdef Posterior posterior
    cdef Py_ssize_t size, rows
    # W is gain * weights. Under Gaussian noise the weights are 1.
    cdef double gain
    cdef double* weights
    cdef double* data  # y - intercept
    cdef double* residual
    cdef double* column
    # With a Gram matrix these stand for the last three, so that no row is visited.
    cdef const double* gram
    cdef double* data_products
    cdef double* products
    # H'1, and H'(y - mean) for the y that was last seen.
    cdef double* column_sums
    cdef double* seen
    cdef double* centred_products
    cdef double mean
    cdef const double* stand_in_weights
    cdef const double* stand_in_data
    cdef const double* is_settling

    def __init__(self, Posterior posterior not None, gram, stand_in=None):
        self.posterior, self.size, self.rows = posterior, posterior.size, posterior.data_size
        self.gain = 1
        self.weights, self.data = self.scratch(self.rows), self.scratch(self.rows)
        self.residual, self.column = self.scratch(self.rows), self.scratch(self.rows)
        fill(self.rows, 1, self.weights)
        if stand_in is not None:
            self.stand_in_weights = self.write(stand_in.weights, self.rows)
            self.stand_in_data = self.write(stand_in.data, self.rows)
            self.is_settling = self.write(stand_in.is_settling, 1)
        elif gram is not None:
            self.gram = self.read(gram, self.size * self.size)
            self.data_products, self.products = self.scratch(self.size), self.scratch(self.size)
            self.column_sums, self.seen = self.scratch(self.size), self.scratch(self.rows)
            self.centred_products = self.scratch(self.size)
            posterior.operator.adjoint(self.weights, self.column_sums)
            fill(self.rows, NAN, self.seen)

    # Read the state and the data, and draw the weights of a scale mixture.
    cdef int refresh(self) except -1 nogil:
        cdef const double* y = self.posterior.y
        if self.stand_in_data != NULL:
            y = self.stand_in_data
            copy(self.rows, self.stand_in_weights, self.weights)
        elif self.posterior.gaussian_noise:
            self.gain = self.posterior.likelihood.noise_precision()
        else:
            self.posterior.draw_noise_precisions(self.weights)
        if self.gram != NULL:
            return self._refresh_products()
        copy(self.rows, y, self.data)
        shift(self.rows, -self.posterior.intercept[0], self.data)
        copy(self.rows, y, self.residual)
        add_scaled(self.rows, -1, self.posterior.fit(), self.residual)

    cdef int _refresh_products(self) except -1 nogil:
        cdef Py_ssize_t j
        if memcmp(self.seen, self.posterior.y, self.rows * sizeof(double)):
            copy(self.rows, self.posterior.y, self.seen)
            copy(self.rows, self.seen, self.data)
            self.mean = total(self.rows, self.data) / self.rows
            shift(self.rows, -self.mean, self.data)
            self.posterior.operator.adjoint(self.data, self.centred_products)
        copy(self.size, self.centred_products, self.data_products)
        add_scaled(
            self.size, self.mean - self.posterior.intercept[0], self.column_sums, self.data_products
        )
        copy(self.size, self.data_products, self.products)
        for j in range(self.size):
            self.report(j, self.posterior.state.x[j])

    # (y - intercept)' W (y - intercept)
    cdef double data_square(self) noexcept nogil:
        copy(self.rows, self.posterior.y, self.column)
        shift(self.rows, -self.posterior.intercept[0], self.column)
        return self.gain * weighted_dot(self.rows, self.column, self.weights, self.column)

    # Under a stand-in, the true log likelihood and the stand-in's, after the reported changes.
    cdef double true_height(self) except? -1 nogil:
        copy(self.rows, self.stand_in_data, self.column)
        add_scaled(self.rows, -1, self.residual, self.column)
        return self.posterior.log_likelihood(self.column)

    cdef double stand_in_height(self) noexcept nogil:
        return -0.5 * weighted_dot(self.rows, self.residual, self.weights, self.residual)

    # x[j] has changed by this much.
    cdef inline int report(self, Py_ssize_t j, double change) except -1 nogil:
        if change == 0:
            return 0
        if self.gram != NULL:
            add_scaled(self.size, -change, self.gram + j * self.size, self.products)
        else:
            self.posterior.operator.add_column(j, -change, self.residual)

    # H_j' W (y - fit), after the changes that were reported.
    cdef inline double product(self, Py_ssize_t j) except? -1 nogil:
        if self.gram != NULL:
            return self.gain * self.products[j]
        return self._weighted_dot(j, self.residual)

    # H_j' W (y - intercept)
    cdef inline double data_product(self, Py_ssize_t j) except? -1 nogil:
        if self.gram != NULL:
            return self.gain * self.data_products[j]
        return self._weighted_dot(j, self.data)

    cdef inline double _weighted_dot(self, Py_ssize_t j, const double* vector) except? -1 nogil:
        if self.posterior.gaussian_noise:
            return self.gain * self.posterior.operator.column_dot(j, vector)
        return self.posterior.operator.weighted_column_dot(j, self.weights, vector)

    # out[k] = H_j' W H_others[k] / gain
    cdef int cross(
        self, Py_ssize_t j, const Py_ssize_t* others, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        if self.gram != NULL:
            for k in range(count):
                out[k] = self.gram[j * self.size + others[k]]
            return 0
        fill(self.rows, 0, self.column)
        self.posterior.operator.add_column(j, 1, self.column)
        for k in range(count):
            out[k] = self.posterior.operator.weighted_column_dot(
                others[k], self.weights, self.column
            )
