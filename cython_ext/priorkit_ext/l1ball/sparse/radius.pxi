"""The radius given x, under an exponential hyperprior."""

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport exponential, uniform


cdef class RadiusDraw(Move):
    """Tells the prior that the moves before this one integrate its radius out."""

    cdef BallTerm prior

    def __init__(self, Posterior posterior, double rate):
        super().__init__(posterior, ("prior.radius",))
        self.prior = <BallTerm?>posterior.prior
        self.prior.radius_rate = rate
        self.step()

    cdef int step(self) except -1 nogil:
        # With a zero in x the radius is its norm. Without, x is inside the ball with odds
        # mean / scale, and the radius lies an exponential step beyond.
        cdef double rate = self.prior.radius_rate
        self.prior.hold(self.state.x)
        cdef double radius = self.prior.held_norm
        if self.prior.held_count == self.prior.size:
            if uniform(self.rng) * (1 + rate * self.prior.parameters[<int>SCALE]) < 1:
                radius += exponential(self.rng) / rate
        if radius > 0:
            self.prior.parameters[<int>RADIUS] = radius
        self.state.version += 1
