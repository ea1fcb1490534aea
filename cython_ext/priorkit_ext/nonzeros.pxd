# Lists the non-zeros of a vector that is mostly zero.

cimport priorkit_ext.vector  # no-cython-lint (for PK_HOT)


cdef extern from * nogil:
    """
    PK_HOT Py_ssize_t pk_list_nonzeros(Py_ssize_t n, const double *restrict x,
                                       Py_ssize_t *restrict out) {
        Py_ssize_t count = 0, start = 0;
        /* A fixed width unrolls, so the last group overlaps the one before it. */
        for (; start < n && n >= 64; start += 64) {
            Py_ssize_t first = start + 64 <= n ? start : n - 64;
            unsigned long long marks = 0;
            for (unsigned long long k = 0; k < 64; k++)
                marks |= (unsigned long long)(x[first + k] != 0) << k;
            for (marks >>= start - first; marks; marks &= marks - 1)
                out[count++] = start + pk_lowest_bit(marks);
        }
        for (; start < n; start++)
            if (x[start] != 0) out[count++] = start;
        return count;
    }
    """
    # Writes their indices to `out`, in rising order, and returns their number.
    Py_ssize_t list_nonzeros "pk_list_nonzeros"(Py_ssize_t size, const double* x, Py_ssize_t* out)
