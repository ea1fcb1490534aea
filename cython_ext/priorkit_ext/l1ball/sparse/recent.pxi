"""A cache of vectors that gives up the one that has gone unused for longest."""

cimport cython

from priorkit_ext.memory cimport Owner


@cython.final
cdef class RecentVectors(Owner):
    """Holds `slots` vectors of a given `length`, under keys from 0 up to `keys`."""

    cdef double* vectors
    cdef Py_ssize_t length, slots, filled, clock
    cdef Py_ssize_t* slot_of
    cdef Py_ssize_t* occupant
    cdef Py_ssize_t* last_use

    def __init__(self, Py_ssize_t keys, Py_ssize_t length, Py_ssize_t slots):
        self.length, self.slots = length, slots
        self.vectors, self.slot_of = self.scratch(slots * length), self.index_scratch(keys)
        self.occupant, self.last_use = self.index_scratch(slots), self.index_scratch(slots)

    cdef inline void clear(self) noexcept nogil:
        self.filled = 0

    cdef inline bint holds(self, Py_ssize_t key) noexcept nogil:
        return self.slot_of[key] < self.filled and self.occupant[self.slot_of[key]] == key

    # For a key that it holds.
    cdef inline double* use(self, Py_ssize_t key) noexcept nogil:
        self.clock += 1
        self.last_use[self.slot_of[key]] = self.clock
        return self.vectors + self.slot_of[key] * self.length

    # Returns a place for the caller to fill.
    cdef double* admit(self, Py_ssize_t key) noexcept nogil:
        cdef Py_ssize_t other, slot = 0
        if self.filled < self.slots:
            slot, self.filled = self.filled, self.filled + 1
        else:
            for other in range(self.slots):
                if self.last_use[other] < self.last_use[slot]:
                    slot = other
        self.slot_of[key], self.occupant[slot] = slot, key
        return self.use(key)
