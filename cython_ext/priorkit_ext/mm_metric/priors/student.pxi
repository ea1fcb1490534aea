"""Independent Student-t entries."""

from priorkit_ext.random cimport Rng
from priorkit_ext.student cimport (
    Student,
    student_curvature,
    student_gradient,
    student_log_density,
    student_precisions,
)
from priorkit_ext.terms cimport PriorTerm
from priorkit_ext.vector cimport fill


cdef class StudentTerm(PriorTerm):
    """Parameters: df, location, scale."""

    cdef inline Student law(self) noexcept nogil:
        cdef double df = self.parameters[0], scale = self.parameters[2]
        return Student(self.size, self.parameters + 1, 0, df, df * scale * scale)

    cdef double log_density(self, const double* x) except? -1 nogil:
        return student_log_density(self.law(), x)

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        student_curvature(self.law(), x, out)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        student_gradient(self.law(), x, out)

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        student_precisions(self.law(), x, rng, out)

    cdef int mixture_mean(self, double* out) except -1 nogil:
        fill(self.size, self.parameters[1], out)
