"""The state of one chain."""

import numpy as np

from priorkit_ext.random cimport stream_of


def _unused(name, taken):
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name}_{count}"
    return candidate


cdef class State(Owner):
    def __init__(self, shape, generator, long long warmup):
        self.arrays = {}
        self.recorded = []
        self.statistics = {}
        self.counters = []
        self.generator = generator
        self.rng = stream_of(generator)
        self.warmup = warmup
        self.x = self.block("x", shape, False)
        self.size = self.arrays["x"].size

    def block_array(self, str name, shape=(), bint recorded=False):
        """Return the block of this name, making it if it is new."""
        if name not in self.arrays:
            self.arrays[name] = aligned_zeros(shape)
        elif self.arrays[name].size != np.prod(shape):
            raise ValueError(f"block {name!r} has shape {self.arrays[name].shape}, not {shape}")
        if recorded and name not in self.recorded:
            self.recorded.append(name)
        return self.arrays[name]

    def memory_array(self, str name, shape=()):
        """Return new private memory, which checkpoints keep."""
        array = self.arrays[_unused("memory." + name, self.arrays)] = aligned_zeros(shape)
        return array

    def statistic_array(self, str name, bint counter=False):
        """Return a new one-number array that is reported with every draw."""
        name = _unused(name, self.statistics)
        self.statistics[name] = "statistic." + name
        array = self.block_array("statistic." + name)
        if counter:
            self.counters.append(array)
        return array

    def touch(self):
        """Tell the moves that arrays were changed from outside."""
        self.version += 1

    cdef double* block(self, str name, shape, bint recorded) except NULL:
        array = self.block_array(name, shape, recorded)
        return self.write(array, array.size)

    cdef double* memory(self, str name, Py_ssize_t size) except NULL:
        return self.write(self.memory_array(name, size), size)

    cdef double* statistic(self, str name, bint counter) except NULL:
        return self.write(self.statistic_array(name, counter), 1)
