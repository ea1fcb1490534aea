"""How often to sweep, where a pass over all columns costs far more than a try of one."""

cimport cython

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport uniform
from priorkit_ext.state cimport State
from priorkit_ext.vector cimport count_nonzero

# Nanoseconds an iteration, roughly. Measured ones would make the draws depend on the machine.
cdef double FOR_SWEEPS = 4000, FOR_COLLAPSED_SWEEPS = 12000
# With more non-zeros than this, single tries cost so much that sweeps must do the work.
cdef double MANY_MEMBERS = 120
# Before this iteration a chain may miss so much that a sweep would let thousands of columns in.
cdef long long ARRIVED = 40


@cython.final
cdef class Pace(Owner):
    """A sweep costs `pass_price`, and `member_price` for each non-zero.

    If the latter is 0, a collapsed sweep takes a pass for each non-zero.
    """

    cdef State state
    cdef double pass_price, member_price
    cdef double* usual_count  # a running mean over the warm-up

    def __init__(self, State state not None, double pass_price, double member_price):
        self.state, self.pass_price, self.member_price = state, pass_price, member_price
        self.usual_count = state.memory("paced_count", 1)

    cdef bint is_early(self) noexcept nogil:
        return self.state.warming_up() and self.state.iteration < ARRIVED

    cdef bint sweeps_now(self) noexcept nogil:
        cdef double count = self.usual_count[0]
        if self.state.warming_up():
            count += 0.2 * (count_nonzero(self.state.size, self.state.x) - count)
            self.usual_count[0] = count
        if count > MANY_MEMBERS:
            return True
        cdef double price = self.pass_price + count * self.member_price
        return not self.is_early() and uniform(self.state.rng) * price < FOR_SWEEPS

    cdef double collapsed_share(self) noexcept nogil:
        cdef double count = self.usual_count[0]
        cdef double price = self.pass_price * (1 if self.member_price else 1 + count)
        price += self.member_price * count * count / 2
        return 0 if self.is_early() else min(FOR_COLLAPSED_SWEEPS / price, 1.0)
