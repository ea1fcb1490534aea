"""What a sparse sampler needs to know of the columns of H."""

from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply


cdef class Columns(Owner):
    """`squares` is the diagonal of H'H and `data_products` is H'(y - intercept)."""

    def __init__(self, Posterior posterior not None, squares, data_products):
        self.posterior = posterior
        self.size, self.rows = posterior.size, posterior.data_size
        self.gain = 1
        self.weights = self.scratch(self.rows)
        self.residual = self.scratch(self.rows)
        self.squares = self.scratch(self.size)
        self.data_products = self.scratch(self.size)
        fill(self.rows, 1, self.weights)
        copy(self.size, self.read(squares, self.size), self.squares)
        copy(self.size, self.read(data_products, self.size), self.data_products)

    cdef int draw_noise(self) except -1 nogil:
        cdef Py_ssize_t i
        if self.posterior.gaussian_noise:
            self.gain = self.posterior.likelihood.noise_precision()
            return 0
        self.posterior.draw_noise_precisions(self.weights)
        self.posterior.operator.column_squares(self.weights, self.squares)
        for i in range(self.rows):
            self.residual[i] = self.weights[i] * (self.posterior.y[i] - self.posterior.intercept[0])
        self.posterior.operator.adjoint(self.residual, self.data_products)

    cdef int follow(self) except -1 nogil:
        copy(self.rows, self.posterior.y, self.residual)
        add_scaled(self.rows, -1, self.posterior.fit(), self.residual)

    cdef int shift(self, Py_ssize_t j, double change) except -1 nogil:
        self.posterior.operator.add_column(j, -change, self.residual)

    cdef double residual_product(self, Py_ssize_t j) except? -1 nogil:
        return self.posterior.operator.weighted_column_dot(j, self.weights, self.residual)

    cdef int _place_column(self, Py_ssize_t j) except -1 nogil:
        # Borrows the residual, which only a sweep needs.
        fill(self.rows, 0, self.residual)
        self.posterior.operator.add_column(j, 1, self.residual)

    cdef int cross(
        self, Py_ssize_t j, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        self._place_column(j)
        for k in range(count):
            out[k] = self.posterior.operator.weighted_column_dot(
                members[k], self.weights, self.residual
            )

    cdef const double* plain_products(self, Py_ssize_t j, double* work) except NULL nogil:
        self._place_column(j)
        self.posterior.operator.adjoint(self.residual, work)
        return work


cdef class GramColumns(Columns):
    """Keeps H'W(y - fit) current from columns of H'WH, so that a zero coordinate costs O(1).

    The columns come from `gram`, the whole of H'H, or else from a cache of `slots` of them.
    """

    cdef const double* gram
    cdef double* cache
    cdef Py_ssize_t slots, slots_filled, clock
    cdef Py_ssize_t* slot_of
    cdef Py_ssize_t* occupant
    cdef Py_ssize_t* last_use

    def __init__(self, Posterior posterior, squares, data_products, gram, Py_ssize_t slots):
        super().__init__(posterior, squares, data_products)
        self.residual_products = self.scratch(self.size)
        if gram is not None:
            self.gram = self.read(gram, self.size * self.size)
            return
        self.slots = max(slots, 1)
        self.cache = self.scratch(self.slots * self.size)
        self.slot_of = self.index_scratch(self.size)
        self.occupant = self.index_scratch(self.slots)
        self.last_use = self.index_scratch(self.slots)

    cdef const double* column(self, Py_ssize_t j) except NULL nogil:
        if self.gram != NULL:
            return self.gram + j * self.size
        cdef Py_ssize_t slot = self.slot_of[j]
        if slot >= self.slots_filled or self.occupant[slot] != j:
            slot = self.slot_of[j] = self.free_slot()
            self.occupant[slot] = j
            self._place_column(j)
            multiply(self.rows, self.weights, self.residual, self.residual)
            self.posterior.operator.adjoint(self.residual, self.cache + slot * self.size)
        self.clock += 1
        self.last_use[slot] = self.clock
        return self.cache + slot * self.size

    cdef Py_ssize_t free_slot(self) noexcept nogil:
        cdef Py_ssize_t slot, oldest = 0
        if self.slots_filled < self.slots:
            self.slots_filled += 1
            return self.slots_filled - 1
        for slot in range(self.slots):
            if self.last_use[slot] < self.last_use[oldest]:
                oldest = slot
        return oldest

    cdef int draw_noise(self) except -1 nogil:
        Columns.draw_noise(self)
        if not self.posterior.gaussian_noise:
            self.slots_filled = 0

    cdef int follow(self) except -1 nogil:
        cdef Py_ssize_t j
        cdef const double* x = self.posterior.state.x
        copy(self.size, self.data_products, self.residual_products)
        for j in range(self.size):
            if x[j] != 0:
                self.shift(j, x[j])

    cdef int shift(self, Py_ssize_t j, double change) except -1 nogil:
        add_scaled(self.size, -change, self.column(j), self.residual_products)

    cdef int cross(
        self, Py_ssize_t j, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(count):
            out[k] = self.column(members[k])[j]

    cdef const double* plain_products(self, Py_ssize_t j, double* work) except NULL nogil:
        if self.posterior.gaussian_noise:
            return self.column(j)
        return Columns.plain_products(self, j, work)
