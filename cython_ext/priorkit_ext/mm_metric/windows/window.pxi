"""A small Gaussian model whose prior variances change one at a time.

With S and q as in Tipping and Faul (2003), raising variance j by d multiplies the marginal
likelihood by (1 + d S_jj)^(-1/2) exp(d q_j^2 / (2 (1 + d S_jj))), and changes S by rank one.
Unlike the posterior covariance, S loses nothing to variances far below the noise.
"""

from libc.math cimport NAN, log, sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, normal
from priorkit_ext.vector cimport copy, dot


cdef extern from * nogil:
    """
    #define PK_ELIMINATE(STRIDE, START) \
        for (Py_ssize_t i = first; i < rows; i++) { \
            double *restrict row = matrix + i * STRIDE, entry = row[j]; \
            for (Py_ssize_t block = START; block < STRIDE; block += 8) { \
                _Pragma("omp simd") \
                for (int k = 0; k < 8; k++) row[block + k] -= entry * pivot[block + k]; \
            } \
            row[j] = entry * keep; \
        }

    PK_HOT void pk_eliminate(double *restrict matrix, Py_ssize_t stride, Py_ssize_t first,
        Py_ssize_t rows, Py_ssize_t j, double factor, double keep, double *restrict pivot)
    {
        double *kept = pivot + stride;
        for (Py_ssize_t k = 0; k < stride; k++) {
            pivot[k] = factor * matrix[j * stride + k];
            kept[k] = keep * matrix[j * stride + k];
        }
        /* Known lengths let the pivot stay in registers. */
        if (first >= 8) { PK_ELIMINATE(stride, (first & ~7)) }
        else if (stride == 16) { PK_ELIMINATE(16, 0) }
        else if (stride == 24) { PK_ELIMINATE(24, 0) }
        else if (stride == 32) { PK_ELIMINATE(32, 0) }
        else if (stride == 40) { PK_ELIMINATE(40, 0) }
        else { PK_ELIMINATE(stride, 0) }
        if (first <= j) memcpy(matrix + j * stride, kept, stride * sizeof(double));
    }
    """
    # Rows first to rows - 1 lose `factor` times their entry j times row j; row and column j
    # are multiplied by `keep` instead. Columns before `first` may be left alone.
    void eliminate "pk_eliminate"(
        double* matrix, Py_ssize_t stride, Py_ssize_t first, Py_ssize_t rows, Py_ssize_t j,
        double factor, double keep, double* pivot
    )


cdef class Window(Owner):
    # A few entries u ~ N(0, diag(variances)) under a likelihood exp(c'u - u'G u / 2).
    # Matrices have `stride` columns; row `size` holds the vector that goes with them.
    cdef Py_ssize_t size, capacity, stride
    cdef double* gram  # G, then c: the caller fills it, and `draw` uses it up
    cdef double* variances
    # S = (G^-1 + diag(variances))^-1, then q = S G^-1 c
    cdef double* _marginal
    cdef double* _pivot
    cdef double* _right

    def __init__(self, Py_ssize_t capacity):
        self.capacity = capacity
        self.stride = (capacity + 7) // 8 * 8
        self.gram = self.scratch((capacity + 1) * self.stride)
        self._marginal = self.scratch((capacity + 1) * self.stride)
        self._pivot = self.scratch(2 * self.stride)
        self._right = self.scratch(capacity)
        self.variances = self.scratch(capacity)

    # Integrate u out. Call it before the next two.
    cdef void collapse(self) noexcept nogil:
        cdef Py_ssize_t j
        copy((self.size + 1) * self.stride, self.gram, self._marginal)
        for j in range(self.size):
            self._add(j, self.variances[j])

    cdef void _add(self, Py_ssize_t site, double increase) noexcept nogil:
        cdef double* row = self._marginal + site * self.stride
        cdef double keep = 1 / (1 + increase * row[site])
        eliminate(
            self._marginal, self.stride, 0, self.size + 1, site, increase * keep, keep, self._pivot
        )

    cdef void change(self, Py_ssize_t site, double variance) noexcept nogil:
        self._add(site, variance - self.variances[site])
        self.variances[site] = variance

    # The log ratio of marginal likelihoods if up to five distinct sites took these variances.
    cdef double log_gain(
        self, int count, const Py_ssize_t* sites, const double* variances
    ) noexcept nogil:
        cdef double[5][6] part  # the sites' rows of S, each ending in its q
        cdef double increase, growth, factor, determinant = 1, fit = 0
        cdef int a, b, c
        for a in range(count):
            for b in range(a, count):
                part[a][b] = self._marginal[sites[a] * self.stride + sites[b]]
            part[a][count] = self._marginal[self.size * self.stride + sites[a]]
        for a in range(count):
            increase = variances[a] - self.variances[sites[a]]
            growth = 1 + increase * part[a][a]
            if not growth > 0:
                return NAN
            factor = increase / growth
            determinant *= growth
            fit += factor * part[a][count] * part[a][count]
            for b in range(a + 1, count):
                for c in range(b, count + 1):
                    part[b][c] -= factor * part[a][b] * part[a][c]
        return 0.5 * (fit - log(determinant))

    # Draw u given the variances. False if its precision is not numerically positive definite.
    cdef bint draw(self, Rng rng, double* out) noexcept nogil:
        cdef Py_ssize_t j, size = self.size
        cdef double* row
        for j in range(size):
            row = self.gram + j * self.stride
            row[j] += 1 / self.variances[j]
            if not row[j] > 0:
                return False
            self._right[j] = self.gram[size * self.stride + j] + sqrt(row[j]) * normal(rng)
            row[j] = 1 / row[j]
            eliminate(self.gram, self.stride, j + 1, size + 1, j, row[j], 0, self._pivot)
        for j in range(size - 1, -1, -1):
            row = self.gram + j * self.stride
            out[j] = (self._right[j] - dot(size - j - 1, row + j + 1, out + j + 1)) * row[j]
        return True
