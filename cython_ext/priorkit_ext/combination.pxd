# Adds multiples of vectors to one, four in a pass, which saves most of its loads and stores.

from priorkit_ext.vector cimport add_scaled


cdef extern from * nogil:
    """
    PK_INLINE void pk_four_terms(
        Py_ssize_t n, const double *weights, const double **vectors, double *restrict out) {
        const double *a = vectors[0], *b = vectors[1], *c = vectors[2], *d = vectors[3];
        double p = weights[0], q = weights[1], r = weights[2], s = weights[3];
        for (Py_ssize_t i = 0; i < n; i++) out[i] += (p * a[i] + q * b[i]) + (r * c[i] + s * d[i]);
    }
    PK_HOT void pk_add_four(Py_ssize_t n, const double *weights, const double **vectors,
                            double *restrict out)
    { pk_four_terms(n, weights, vectors, out); }

    PK_HOT void pk_combine_all(Py_ssize_t m, Py_ssize_t n, const double *restrict a,
                               const double *restrict x, double *restrict out) {
        Py_ssize_t j = 0;
        for (Py_ssize_t i = 0; i < m; i++) out[i] = 0;
        for (; j + 4 <= n; j += 4, a += 4 * m) {
            const double *columns[4] = {a, a + m, a + 2 * m, a + 3 * m};
            pk_four_terms(m, x + j, columns, out);
        }
        for (; j < n; j++, a += m)
            for (Py_ssize_t i = 0; i < m; i++) out[i] += x[j] * a[i];
    }
    """
    void _add_four "pk_add_four"(
        Py_ssize_t n, const double* weights, const double** vectors, double* out
    )
    # out = the matrix times x
    void combine_all "pk_combine_all"(
        Py_ssize_t rows, Py_ssize_t columns, const double* by_columns, const double* x, double* out
    )


cdef struct Combination:
    Py_ssize_t size, waiting
    double* out
    double weights[4]
    const double* vectors[4]


cdef inline void begin(Combination* terms, Py_ssize_t size, double* out) noexcept nogil:
    terms.size, terms.waiting, terms.out = size, 0, out


# The vector must last until three more have been added, or until `finish`.
cdef inline void add(Combination* terms, double weight, const double* vector) noexcept nogil:
    terms.weights[terms.waiting], terms.vectors[terms.waiting] = weight, vector
    terms.waiting = (terms.waiting + 1) % 4
    if terms.waiting == 0:
        _add_four(terms.size, terms.weights, terms.vectors, terms.out)


cdef inline void finish(Combination* terms) noexcept nogil:
    if terms.waiting == 1:
        add_scaled(terms.size, terms.weights[0], terms.vectors[0], terms.out)
        terms.waiting = 0
    while terms.waiting:
        add(terms, 0, terms.vectors[0])
