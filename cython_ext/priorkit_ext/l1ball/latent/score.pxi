"""Records the score by which draws are ranked."""

from priorkit_ext.joint cimport Joint
from priorkit_ext.move cimport Accumulator


cdef class Score(Accumulator):
    cdef Joint joint
    cdef double* score

    def __init__(self, Joint joint not None, score):
        self.joint = joint
        self.score = self.write(score, 1)

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        self.score[0] = self.joint.rank()
