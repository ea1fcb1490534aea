# Products of matrices that are stored by rows.

from scipy.linalg.cython_blas cimport dgemm


# out (rows, columns) = factor * a b + keep * out, where a or b may be stored transposed.
cdef inline void product(
    int rows, int inner, int columns, double factor, const double* a, bint a_transposed,
    const double* b, bint b_transposed, double keep, double* out,
) noexcept nogil:
    # BLAS stores by columns, so it computes out' = b' a'.
    cdef char a_kind = b"T" if a_transposed else b"N", b_kind = b"T" if b_transposed else b"N"
    cdef int a_step = max(1, rows if a_transposed else inner)
    cdef int b_step = max(1, inner if b_transposed else columns)
    if rows > 0 and columns > 0:
        dgemm(
            &b_kind, &a_kind, &columns, &rows, &inner, &factor, <double*>b, &b_step,
            <double*>a, &a_step, &keep, out, &columns,
        )
