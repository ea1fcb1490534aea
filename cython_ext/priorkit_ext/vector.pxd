# Loops over vectors. On x86-64 Linux each is compiled for several instruction sets and
# picked at load time. Sums run over a fixed number of lanes, so they vectorise
# without -ffast-math and do not depend on the alignment of their input.

cimport priorkit_ext.compiler  # no-cython-lint (for PK_HOT)


cdef extern from * nogil:
    """
    #include <math.h>

    #define PK_ADD(lanes, offset, TERM) { Py_ssize_t i = start + offset + k; lanes[k] += (TERM); }
    /* With an int for k, GCC would use registers of half the width. */
    #define PK_EIGHT(BODY) { _Pragma("omp simd") for (Py_ssize_t k = 0; k < 8; k++) { BODY } }
    #define PK_JOIN(lane) (((lane[0] + lane[4]) + (lane[2] + lane[6])) \
                           + ((lane[1] + lane[5]) + (lane[3] + lane[7])))
    #define PK_REDUCE(TERM) \
        double lane[8] = {0}, total = 0; \
        Py_ssize_t start = 0; \
        if (n >= 64) {  /* four sets of lanes, so that no addition waits for the last */ \
            double second[8] = {0}, third[8] = {0}, fourth[8] = {0}; \
            for (; start + 32 <= n; start += 32) \
                PK_EIGHT(PK_ADD(lane, 0, TERM) PK_ADD(second, 8, TERM) \
                         PK_ADD(third, 16, TERM) PK_ADD(fourth, 24, TERM)) \
            PK_EIGHT(lane[k] = (lane[k] + second[k]) + (third[k] + fourth[k]);) \
        } \
        for (; start + 8 <= n; start += 8) PK_EIGHT(PK_ADD(lane, 0, TERM)) \
        for (Py_ssize_t i = start; i < n; i++) total += (TERM); \
        return total + PK_JOIN(lane);

    PK_HOT double pk_dot(Py_ssize_t n, const double *a, const double *b)
    { PK_REDUCE(a[i] * b[i]) }
    PK_HOT double pk_weighted_dot(Py_ssize_t n, const double *a, const double *w, const double *b)
    { PK_REDUCE(a[i] * w[i] * b[i]) }
    PK_HOT double pk_total(Py_ssize_t n, const double *a) { PK_REDUCE(a[i]) }
    PK_HOT double pk_l1_norm(Py_ssize_t n, const double *a) { PK_REDUCE(fabs(a[i])) }
    PK_HOT double pk_squared_distance(Py_ssize_t n, const double *a, const double *b)
    { PK_REDUCE((a[i] - b[i]) * (a[i] - b[i])) }
    PK_HOT Py_ssize_t pk_count_nonzero(Py_ssize_t n, const double *a)
    { Py_ssize_t count = 0; for (Py_ssize_t i = 0; i < n; i++) count += a[i] != 0; return count; }
    PK_HOT void pk_add_scaled(Py_ssize_t n, double factor, const double *a, double *out)
    { for (Py_ssize_t i = 0; i < n; i++) out[i] += factor * a[i]; }
    PK_HOT void pk_multiply(Py_ssize_t n, const double *a, const double *b, double *out)
    { for (Py_ssize_t i = 0; i < n; i++) out[i] = a[i] * b[i]; }
    PK_HOT void pk_rescale(Py_ssize_t n, double factor, double *out)
    { for (Py_ssize_t i = 0; i < n; i++) out[i] *= factor; }
    PK_HOT void pk_shift(Py_ssize_t n, double offset, double *out)
    { for (Py_ssize_t i = 0; i < n; i++) out[i] += offset; }
    PK_HOT void pk_fill(Py_ssize_t n, double value, double *out)
    { for (Py_ssize_t i = 0; i < n; i++) out[i] = value; }
    static inline void pk_copy(Py_ssize_t n, const double *a, double *out)
    { memmove(out, a, n * sizeof(double)); }
    static inline int pk_all_finite(Py_ssize_t n, const double *a)
    { return isfinite(pk_total(n, a)); }
    """
    double dot "pk_dot"(Py_ssize_t n, const double* a, const double* b)
    double weighted_dot "pk_weighted_dot"(
        Py_ssize_t n, const double* a, const double* weights, const double* b
    )
    double total "pk_total"(Py_ssize_t n, const double* a)
    double l1_norm "pk_l1_norm"(Py_ssize_t n, const double* a)
    double squared_distance "pk_squared_distance"(Py_ssize_t n, const double* a, const double* b)
    Py_ssize_t count_nonzero "pk_count_nonzero"(Py_ssize_t n, const double* a)
    void add_scaled "pk_add_scaled"(Py_ssize_t n, double factor, const double* a, double* out)
    void multiply "pk_multiply"(Py_ssize_t n, const double* a, const double* b, double* out)
    void rescale "pk_rescale"(Py_ssize_t n, double factor, double* out)
    void shift "pk_shift"(Py_ssize_t n, double offset, double* out)
    void fill "pk_fill"(Py_ssize_t n, double value, double* out)
    void copy "pk_copy"(Py_ssize_t n, const double* a, double* out)
    # Also false when the entries are so large that their sum overflows.
    bint all_finite "pk_all_finite"(Py_ssize_t n, const double* a)
