"""Lets the parts of a model take turns, each on what the others leave of the data."""

from cpython.ref cimport PyObject

from priorkit_ext.vector cimport add_scaled, copy


cdef class Remainder(Owner):
    """Keeps `shown`, which every part's likelihood reads, at base + sign * the others' fits."""

    cdef tuple joints
    cdef PyObject** _joints
    cdef Py_ssize_t count, size
    cdef const double* base
    cdef double* shown
    cdef double sign

    def __init__(self, joints, base, shown, double sign):
        self.joints, self.count = tuple(joints), len(joints)
        self._joints = borrow(self, self.joints, Joint)
        self.size, self.sign = base.size, sign
        if any(joint.posterior.data_size != base.size for joint in joints):
            raise ValueError("the parts differ in the size of their data")
        self.base, self.shown = self.read(base, self.size), self.write(shown, self.size)

    cdef int show(self, Posterior own) except -1 nogil:
        cdef Py_ssize_t k
        copy(self.size, self.base, self.shown)
        for k in range(self.count):
            if (<Joint>self._joints[k]).posterior is not own:
                add_scaled(
                    self.size, self.sign, (<Joint>self._joints[k]).posterior.fit(), self.shown
                )


cdef class Turn(Move):
    """Shows a part its data, for the moves that follow."""

    cdef Remainder remainder

    def __init__(self, Remainder remainder not None, Posterior posterior):
        super().__init__(posterior, ())
        self.remainder = remainder

    cdef int step(self) except -1 nogil:
        self.remainder.show(self.posterior)
        self.state.version += 1


cdef double _log_prior_side(Joint joint) except? -1 nogil:
    cdef Py_ssize_t i
    cdef double total = joint.posterior.log_prior(joint.posterior.state.x)
    for i in range(joint._count):
        if (<Parameter>joint._parameters[i]).term is joint.posterior.prior:
            total += (<Parameter>joint._parameters[i]).log_hyperprior()
    return total


cdef class WholeJoint(Joint):
    """The density of all parts, as one of them sees it."""

    cdef Remainder remainder

    def __init__(self, Remainder remainder not None, Joint own not None):
        super().__init__(own.posterior, own.parameters)
        self.remainder = remainder

    cdef double log_density(self) except? -1 nogil:
        cdef Py_ssize_t k
        self.remainder.show(self.posterior)
        cdef double total = Joint.log_density(self)
        for k in range(self.remainder.count):
            if (<Joint>self.remainder._joints[k]).posterior is not self.posterior:
                total += _log_prior_side(<Joint>self.remainder._joints[k])
        return total


cdef class LessMap(LinearMap):
    """x -> before(x) - coupling(other), where `other` is the x of another part."""

    cdef LinearMap before, coupling
    cdef const double* other

    def __init__(self, LinearMap before not None, LinearMap coupling not None, other):
        if before.rows != coupling.rows:
            raise ValueError("the two maps do not fit each other")
        super().__init__(before.rows, before.columns)
        self.before, self.coupling = before, coupling
        self.other = self.write(other, coupling.columns)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        self.before.forward(x, out)
        self.coupling.forward(self.other, self._column)
        add_scaled(self.rows, -1, self._column, out)
