"""Sweeps on a running residual, for operators with cheap columns."""

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.vector cimport fill


cdef extern from * nogil:
    """
    PK_HOT void pk_four_columns(Py_ssize_t n, const double **done, const double *change,
                                const double **next, double *restrict residual, double *dots)
    {
        const double *a = done[0], *b = done[1], *c = done[2], *d = done[3];
        const double *p = next[0], *q = next[1], *r = next[2], *s = next[3];
        double ka = change[0], kb = change[1], kc = change[2], kd = change[3];
        double lp[8] = {0}, lq[8] = {0}, lr[8] = {0}, ls[8] = {0};
        Py_ssize_t start = 0;
        for (; start + 8 <= n; start += 8) {
            _Pragma("omp simd")
            for (int k = 0; k < 8; k++) {
                Py_ssize_t i = start + k;
                double e = residual[i] -= ka * a[i] + kb * b[i] + kc * c[i] + kd * d[i];
                lp[k] += e * p[i]; lq[k] += e * q[i]; lr[k] += e * r[i]; ls[k] += e * s[i];
            }
        }
        dots[0] = pk_total(8, lp); dots[1] = pk_total(8, lq);
        dots[2] = pk_total(8, lr); dots[3] = pk_total(8, ls);
        for (; start < n; start++) {
            double e = residual[start] -=
                ka * a[start] + kb * b[start] + kc * c[start] + kd * d[start];
            for (int k = 0; k < 4; k++) dots[k] += e * next[k][start];
        }
    }
    """
    # Subtract change[k] * done[k] from the residual, and find its products with next[k].
    void four_columns "pk_four_columns"(
        Py_ssize_t rows,
        const double** done,
        const double* change,
        const double** next,
        double* residual,
        double* dots,
    )


cdef class ColumnSweep(NodeSweep):
    """`squares` is the diagonal of H'H."""

    cdef LinearMap operator
    cdef const double* squares
    cdef double* residual
    cdef double* weights
    cdef double* weighted_squares

    def __init__(self, NoiseLevel noise, double relaxation, squares):
        super().__init__(noise, relaxation)
        self.operator = self.posterior.operator
        self.squares = self.read(squares, self.state.size)
        self.residual = self.scratch(self.operator.rows)
        self.weights = self.scratch(self.operator.rows)
        self.weighted_squares = self.scratch(self.state.size)

    cdef void subtract_from_data(self, const double* values) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.operator.rows):
            self.residual[i] = self.posterior.y[i] - values[i]

    cdef int step(self) except -1 nogil:
        if self.state.iteration % 256 == 0:  # before rounding errors can pile up in the fit
            self.posterior.moved()
        if not self.posterior.gaussian_noise:  # first, since that may draw y too
            self.posterior.draw_noise_precisions(self.weights)
        self.subtract_from_data(self.posterior.fit())
        self.begin()
        self.visit_all()
        self.finish()
        self.subtract_from_data(self.residual)
        self.posterior.moved_with_fit(self.residual)

    cdef int visit_all(self) except -1 nogil:
        cdef double* x = self.state.x
        cdef double precision, shift, drawn, weight = 0
        cdef Py_ssize_t j
        if self.posterior.gaussian_noise:
            weight = self.posterior.likelihood.noise_precision()
        else:
            self.operator.column_squares(self.weights, self.weighted_squares)
        for j in range(self.state.size):
            if self.extinct(j):
                continue
            if self.posterior.gaussian_noise:
                precision = weight * self.squares[j]
                shift = weight * self.operator.column_dot(j, self.residual)
            else:
                precision = self.weighted_squares[j]
                shift = self.operator.weighted_column_dot(j, self.weights, self.residual)
            drawn = self.draw(j, precision, shift + precision * x[j])
            if drawn != x[j]:
                self.operator.add_column(j, x[j] - drawn, self.residual)
                x[j] = drawn


cdef class DenseSweep(ColumnSweep):
    """For a dense matrix and Gaussian noise. It reads the matrix from memory just once.

    Columns go four at a time. `overlaps[j, k]` is the product of column j with column
    j - j % 4 + k, which corrects for the changes within the four.
    """

    cdef const double* entries
    cdef const double* overlaps

    def __init__(self, NoiseLevel noise, double relaxation, squares, matrix, overlaps):
        super().__init__(noise, relaxation, squares)
        self.entries = self.read(matrix.T, self.operator.rows * self.state.size)
        self.overlaps = self.read(overlaps, 4 * self.state.size)

    cdef int visit_all(self) except -1 nogil:
        cdef double* x = self.state.x
        cdef const double* done[4]
        cdef const double* present[4]
        cdef double change[4]
        cdef double dots[4]
        cdef double weight = self.posterior.likelihood.noise_precision(), precision, drawn
        cdef Py_ssize_t first, j, k, other, rows = self.operator.rows, size = self.state.size
        cdef Py_ssize_t group, live
        for k in range(4):
            done[k], change[k] = self.entries, 0
        for group in range((size + 3) // 4):
            first, live = 4 * group, 0
            for k in range(4):
                j = min(first + k, size - 1)
                present[k] = self.entries + j * rows
                live += not self.extinct(j)
            if not live:
                continue
            four_columns(rows, done, change, present, self.residual, dots)
            fill(4, 0, change)
            for k in range(4):
                j, done[k] = first + k, present[k]
                if j < size and not self.extinct(j):
                    for other in range(k):
                        dots[k] -= change[other] * self.overlaps[4 * j + other]
                    precision = weight * self.squares[j]
                    drawn = self.draw(j, precision, weight * dots[k] + precision * x[j])
                    change[k], x[j] = drawn - x[j], drawn
        four_columns(rows, done, change, done, self.residual, dots)
