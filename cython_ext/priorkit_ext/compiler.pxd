# What C compilers spell differently. Define PK_STANDARD_C to build with no extension of C11.

cdef extern from * nogil:
    """
    #if defined(__GNUC__) && !defined(PK_STANDARD_C)
    #define PK_GNU 1
    #define PK_INLINE static inline __attribute__((always_inline))
    #define PK_PREFETCH(address) __builtin_prefetch(address)
    #define pk_lowest_bit(mask) __builtin_ctzll(mask)
    #else
    #define PK_GNU 0
    #define PK_INLINE static inline
    #define PK_PREFETCH(address) ((void)0)
    static inline int pk_lowest_bit(unsigned long long mask) {
        int place = 0;
        for (int width = 32; width; width /= 2)
            if (!(mask << (64 - width))) mask >>= width, place += width;
        return place;
    }
    #endif

    #if PK_GNU && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
    #define PK_HOT static __attribute__((unused, target_clones("avx512f", "avx2", "default")))
    #else
    #define PK_HOT static inline
    #endif
    """
    int lowest_bit "pk_lowest_bit"(unsigned long long mask)  # of a mask that is not 0
