# Lists the non-zeros of a vector that is mostly zero.

cimport priorkit_ext.vector  # no-cython-lint (for PK_HOT)


cdef extern from * nogil:
    """
    PK_HOT Py_ssize_t pk_list_nonzeros(Py_ssize_t n, const double *restrict x,
                                       Py_ssize_t *restrict out) {
        Py_ssize_t count = 0;
        for (Py_ssize_t start = 0; start < n; start += 64) {
            unsigned long long marks = 0, width = n - start < 64 ? n - start : 64;
            _Pragma("omp simd reduction(|:marks)")
            for (unsigned long long k = 0; k < width; k++)
                marks |= (unsigned long long)(x[start + k] != 0) << k;
            for (; marks; marks &= marks - 1) out[count++] = start + __builtin_ctzll(marks);
        }
        return count;
    }
    """
    # Writes their indices to `out`, in rising order, and returns their number.
    Py_ssize_t list_nonzeros "pk_list_nonzeros"(Py_ssize_t size, const double* x, Py_ssize_t* out)
