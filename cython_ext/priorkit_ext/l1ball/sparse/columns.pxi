"""What a sparse sampler needs to know of the columns of H."""

import numpy as np

cimport cython
from libc.string cimport memcpy

from priorkit_ext.combination cimport Combination, add, begin, finish
from priorkit_ext.memory cimport Owner, fail
from priorkit_ext.nonzeros cimport list_nonzeros
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply, weighted_dot


cdef enum:
    # How many products are found at a time. Those from a residual are lost if x changes.
    FROM_RESIDUAL = 16
    FROM_GRAM = 512
    ARRIVAL = 10  # iterations


def padded_size(size):
    """Round up to whole groups of eight, as the rows of `gram` must be."""
    return (size + 7) // 8 * 8


cdef class Columns(Owner):
    """`squares` is the diagonal of H'H and `data_products` is H'(y - intercept).

    Both are under `weights` for the rows, if those are given. Set `products_change` if
    other parts of the model change the products.
    """

    # Inner products of the columns of H under the noise precisions gain * weights.
    # All of them leave out `gain`. This class works on a running residual.
    cdef Posterior posterior
    cdef Py_ssize_t size, rows
    cdef Py_ssize_t padded  # the size, rounded up to whole groups of eight
    cdef public bint products_change
    cdef bint stands_in  # whether another move sets the weights, the gain and the data
    cdef Py_ssize_t reweighings  # rises whenever `squares` changes
    cdef double gain
    cdef double* weights  # all 1 under Gaussian noise
    cdef double* squares  # H_j' W H_j, or lower bounds on it where `is_bounded`
    cdef double* exact_squares  # negative until `square` has been asked for them
    cdef double* data_products  # H_j' W (y - intercept)
    cdef double* products  # H_j' W (y - fit), where find_products says so
    cdef Py_ssize_t found
    # The non-zeros at the last list_members, in rising order, and then `size`.
    cdef Py_ssize_t* members
    cdef Py_ssize_t member_count
    cdef double* residual
    cdef double* spread

    def __init__(self, Posterior posterior not None, squares, data_products, weights=None):
        self.posterior = posterior
        self.size, self.rows = posterior.size, posterior.data_size
        self.padded, self.gain = padded_size(self.size), 1
        self.weights = self.scratch(self.rows)
        self.residual = self.scratch(self.rows)
        self.squares = self.exact_squares = self.scratch(self.size)
        self.data_products = self.scratch(self.padded)
        self.products, self.spread = self.scratch(self.padded), self.scratch(self.size)
        self.members = self.index_scratch(self.size + 1)
        fill(self.rows, 1, self.weights)
        if weights is not None:
            copy(self.rows, self.read(weights, self.rows), self.weights)
        copy(self.size, self.read(squares, self.size), self.squares)
        copy(self.size, self.read(data_products, self.size), self.data_products)

    cdef int stand_in(self) except -1:
        self.stands_in = True

    cdef inline bint is_bounded(self) noexcept nogil:
        return self.exact_squares != self.squares

    # Far from the posterior, a sweep lets in thousands of costly columns for what a few would
    # explain. So collapsed sweeps do its work at first.
    cdef inline bint is_arriving(self) noexcept nogil:
        cdef long long iteration = self.posterior.state.iteration
        return self.is_bounded() and iteration < min(ARRIVAL, self.posterior.state.warmup // 4)

    cdef inline double square(self, Py_ssize_t j) except? -1 nogil:
        if self.exact_squares[j] < 0:
            self.exact_squares[j] = self.measure(j)
        return self.exact_squares[j]

    cdef double measure(self, Py_ssize_t j) except? -1 nogil:
        return self.squares[j]  # which rounding made negative

    # Take the noise level from the state, drawing the weights of a scale mixture.
    cdef int draw_noise(self) except -1 nogil:
        if self.stands_in:
            return 0
        if self.posterior.gaussian_noise:
            self.gain = self.posterior.likelihood.noise_precision()
            return self.read_data() if self.products_change else 0
        self.posterior.draw_noise_precisions(self.weights)
        self.reweigh(self.weights)
        self.read_data()

    cdef int reweigh(self, const double* weights) except -1 nogil:
        copy(self.rows, weights, self.weights)
        self.find_squares()
        self.reweighings += 1

    cdef int find_squares(self) except -1 nogil:
        self.posterior.operator.column_squares(self.weights, self.squares)

    cdef int read_data(self) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            self.residual[i] = self.weights[i] * (self.posterior.y[i] - self.posterior.intercept[0])
        self.posterior.operator.adjoint(self.residual, self.data_products)

    cdef void list_members(self) noexcept nogil:
        self.member_count = list_nonzeros(self.size, self.posterior.state.x, self.members)
        self.members[self.member_count] = self.size

    # Start a sweep. Report each change of x to shift, before it is made.
    cdef int follow(self) except -1 nogil:
        self.list_members()
        copy(self.rows, self.posterior.y, self.residual)
        add_scaled(self.rows, -1, self.posterior.fit(), self.residual)
        self.found = 0

    cdef int shift(self, Py_ssize_t j, double change) except -1 nogil:
        self.posterior.operator.add_column(j, -change, self.residual)
        self.found = 0

    # H_j' W (y - fit), for one column.
    cdef double product(self, Py_ssize_t j) except? -1 nogil:
        return self.posterior.operator.weighted_column_dot(j, self.weights, self.residual)

    # Make `products` current from j up to the index that is returned. Call it for rising j.
    cdef Py_ssize_t find_products(self, Py_ssize_t j) except -1 nogil:
        cdef Py_ssize_t i
        if j >= self.found:
            for i in range(j, min(j + FROM_RESIDUAL, self.size)):
                self.found = i + 1
                self.products[i] = Columns.product(self, i)
                if self.posterior.state.x[i] != 0:
                    break
        return self.found

    # out[start:] = H' W H_members coefficients, where `out` is padded
    cdef int combine(
        self, const Py_ssize_t* members, const double* coefficients, Py_ssize_t count,
        Py_ssize_t start, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        fill(self.size, 0, self.spread)
        for k in range(count):
            self.spread[members[k]] = coefficients[k]
        self.posterior.operator.forward(self.spread, self.residual)
        self._weighted_products(out)

    cdef int _weighted_products(self, double* out) except -1 nogil:
        # out = H' W residual
        multiply(self.rows, self.weights, self.residual, self.residual)
        self.posterior.operator.adjoint(self.residual, out)

    cdef int _place_column(self, Py_ssize_t j) except -1 nogil:
        # Borrows the residual, which only a sweep needs.
        fill(self.rows, 0, self.residual)
        self.posterior.operator.add_column(j, 1, self.residual)

    # out[k] = H_j' W H_members[k]
    cdef int cross(
        self, Py_ssize_t j, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        self._place_column(j)
        for k in range(count):
            out[k] = self.posterior.operator.weighted_column_dot(
                members[k], self.weights, self.residual
            )

    # H' H_j, without weights. Valid until the next call.
    cdef const double* plain_products(self, Py_ssize_t j, double* work) except NULL nogil:
        self._place_column(j)
        self.posterior.operator.adjoint(self.residual, work)
        return work


@cython.final
cdef class GramColumns(Columns):
    """Finds H'W(y - fit) from columns of H'WH, so that a zero coordinate costs O(1).

    The columns come from `gram`, the whole of H'H with its rows padded, or else from a cache of
    `slots` of them. `stored` says that H has a matrix, so that a few products cost less than a
    whole column.
    """

    cdef const double* gram  # NULL once there are weights
    cdef const double* plain_gram
    cdef bint stored
    cdef RecentVectors cache
    cdef Py_ssize_t slots
    cdef Py_ssize_t* touched  # the coordinates that have been non-zero in this sweep
    cdef Py_ssize_t touched_count
    cdef object find_bounds
    cdef double* weighted_squares

    def __init__(
        self, Posterior posterior, squares, data_products, gram, Py_ssize_t slots, bint stored
    ):
        super().__init__(posterior, squares, data_products)
        self.stored = stored
        self.touched = self.index_scratch(self.size)
        if gram is not None:
            self.gram = self.plain_gram = self.read(gram, self.size * self.padded)
        self.slots = max(slots, 4)  # a Combination holds on to that many
        if gram is None:
            self._make_cache()

    cdef int stand_in(self) except -1:
        self.stands_in = True
        if self.cache is None:
            self._make_cache()

    def use_bounds(self, find_bounds, known):
        """Take `squares` as lower bounds, and measure only the columns that might enter.

        `find_bounds(weights)` gives the bounds under other weights. `known` has the squares without
        weights, and -1 for those not yet measured. Chains may share it: no draw depends on it.
        """
        self.find_bounds, self.exact_squares = find_bounds, self.write(known, self.size)
        self.weighted_squares = self.scratch(self.size)

    cdef double measure(self, Py_ssize_t j) except? -1 nogil:
        self._place_column(j)
        return weighted_dot(self.rows, self.residual, self.weights, self.residual)

    cdef int find_squares(self) except -1 nogil:
        if not self.is_bounded():
            return Columns.find_squares(self)
        with gil:
            self._renew_bounds()

    cdef int _renew_bounds(self) except -1:
        cdef Owner call = Owner()
        weights = np.empty(self.rows)
        copy(self.rows, self.weights, call.write(weights, self.rows))
        copy(self.size, call.read(self.find_bounds(weights), self.size), self.squares)
        self.exact_squares = self.weighted_squares
        fill(self.size, -1, self.exact_squares)

    cdef int _make_cache(self) except -1:
        self.cache = RecentVectors(self.size, self.padded, self.slots)

    cdef inline const double* column(self, Py_ssize_t j) except NULL nogil:
        return self.gram + j * self.padded if self.gram != NULL else self.cached_column(j)

    cdef const double* cached_column(self, Py_ssize_t j) except NULL nogil:
        if self.cache.holds(j):
            return self.cache.use(j)
        self._place_column(j)
        cdef double* column = self.cache.admit(j)
        self._weighted_products(column)
        return column

    cdef int reweigh(self, const double* weights) except -1 nogil:
        if self.cache is None:
            fail("H'H cannot follow the weights of a scale mixture")
        Columns.reweigh(self, weights)
        self.gram = NULL
        self.cache.clear()

    cdef int follow(self) except -1 nogil:
        self.list_members()
        self.found, self.touched_count = 0, self.member_count
        memcpy(self.touched, self.members, self.member_count * sizeof(Py_ssize_t))

    cdef int shift(self, Py_ssize_t j, double change) except -1 nogil:
        cdef Py_ssize_t start = j // 8 * 8
        if self.posterior.state.x[j] == 0:
            self.touched[self.touched_count] = j
            self.touched_count += 1
        if start < self.found:
            add_scaled(self.found - start, -change, self.column(j) + start, self.products + start)

    cdef double product(self, Py_ssize_t j) except? -1 nogil:
        cdef const double* column = self.column(j)
        cdef const double* x = self.posterior.state.x
        cdef double product = self.data_products[j]
        cdef Py_ssize_t k
        for k in range(self.touched_count):
            product -= column[self.touched[k]] * x[self.touched[k]]
        return product

    cdef Py_ssize_t find_products(self, Py_ssize_t j) except -1 nogil:
        if j < self.found:
            return min(self.found, self.size)
        cdef Py_ssize_t k
        cdef const double* x = self.posterior.state.x
        cdef Combination terms
        # Columns that outnumber the slots would be computed again for each stretch.
        cdef bint crowded = self.gram == NULL and self.touched_count >= self.slots
        self.found = self.padded if crowded else min(j + FROM_GRAM, self.padded)
        copy(self.found - j, self.data_products + j, self.products + j)
        begin(&terms, self.found - j, self.products + j)
        for k in range(self.touched_count):
            add(&terms, -x[self.touched[k]], self.column(self.touched[k]) + j)
        finish(&terms)
        return min(self.found, self.size)

    cdef int combine(
        self, const Py_ssize_t* members, const double* coefficients, Py_ssize_t count,
        Py_ssize_t start, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        cdef Combination terms
        if self.gram == NULL and count > self.slots:
            return Columns.combine(self, members, coefficients, count, start, out)
        start = start // 8 * 8
        fill(self.padded - start, 0, out + start)
        begin(&terms, self.padded - start, out + start)
        for k in range(count):
            add(&terms, coefficients[k], self.column(members[k]) + start)
        finish(&terms)

    cdef int cross(
        self, Py_ssize_t j, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        if self.gram == NULL and self.stored:
            return Columns.cross(self, j, members, count, out)
        # Members that fill the slots would each be computed again.
        cdef const double* own = NULL
        if self.gram == NULL and 8 * count > 7 * self.slots and self.slots < self.size:
            own = self.column(j)
        for k in range(count):
            out[k] = self.column(members[k])[j] if own == NULL else own[members[k]]

    cdef const double* plain_products(self, Py_ssize_t j, double* work) except NULL nogil:
        if self.plain_gram != NULL:
            return self.plain_gram + j * self.padded
        if self.posterior.gaussian_noise:
            return self.column(j)
        return Columns.plain_products(self, j, work)
