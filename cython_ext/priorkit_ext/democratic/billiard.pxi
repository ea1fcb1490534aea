"""Straight flight with reflections, inside a box of moving walls and a set of fixed slabs.

The velocity is normal, and every bounce is a mirror image in its covariance, at a cost of one
pass over the coordinates. The walls |x_i| = t are a piston that moves in or out at a fixed speed
and holds an exponential reserve of energy, kept as the height to which it can climb. A coordinate
of speed v bounces off a wall that recedes at w as if the wall were at rest. That changes the flux
through the wall by the factor (v + w) / (v - w), whose logarithm the piston gains or pays; if it
cannot pay, it turns back. So the flow preserves the target exactly and is its own reverse,
and x gives no energy to t, which under Newton's law would hold t near where it started.
"""

from libc.math cimport INFINITY, copysign, exp, fabs, log

from priorkit_ext.memory cimport Owner
from priorkit_ext.vector cimport add_scaled


cdef struct Piston:
    # It stands at z = start + speed * time, and turns back at `low` and `high`.
    double start
    double speed
    double low
    double high
    # Its potential is rate * z if rate > 0, else power * log|z|. It can climb to `ceiling`.
    double rate
    double power
    double ceiling


cdef extern from * nogil:
    """
    #define PK_BITS4(k) 1ULL << (k), 2ULL << (k), 4ULL << (k), 8ULL << (k)
    #define PK_BITS16(k) PK_BITS4(k), PK_BITS4(k + 4), PK_BITS4(k + 8), PK_BITS4(k + 12)
    static _Alignas(64) const uint64_t pk_bit[64] =
        {PK_BITS16(0), PK_BITS16(16), PK_BITS16(32), PK_BITS16(48)};

    /* Flags are gathered 64 to a word, so that the loop has no branch and vectorises. */
    #define PK_DEFLECT(FIRST, COUNT, COLUMN, BOUND) \
        for (Py_ssize_t block = 0; block < COUNT; block += 64) { \
            Py_ssize_t length = (COUNT - block < 64 ? COUNT - block : 64) & ~7; \
            uint64_t flags = 0; \
            _Pragma("GCC ivdep") \
            for (Py_ssize_t k = 0; k < length; k++) { \
                Py_ssize_t i = block + k; \
                double change = impulse * COLUMN[i]; \
                double v = velocity[FIRST + i] - change, q = position[FIRST + i] + now * change; \
                velocity[FIRST + i] = v; \
                position[FIRST + i] = q; \
                flags |= pk_bit[k] & -(uint64_t)(fabs(q + horizon * v) > (BOUND)); \
            } \
            for (; flags; flags &= flags - 1) \
                outside[found++] = FIRST + block + pk_lowest_bit(flags); \
        }

    /* Takes impulse * column from the velocity at time `now`, and lists the coordinates that
       would be out of bounds at time `horizon`. Only they can bounce before then. */
    PK_HOT Py_ssize_t pk_deflect(
        Py_ssize_t walls, Py_ssize_t slabs, double *position, double *velocity,
        const double *wall_column, const double *slab_column, double impulse, double now,
        double horizon, double wall, const double *half_widths, Py_ssize_t *outside
    ) {
        Py_ssize_t found = 0;
        PK_DEFLECT(0, walls, wall_column, wall)
        PK_DEFLECT(walls, slabs, slab_column, half_widths[i])
        return found;
    }
    """
    Py_ssize_t deflect "pk_deflect"(
        Py_ssize_t walls,
        Py_ssize_t slabs,
        double* position,
        double* velocity,
        const double* wall_column,
        const double* slab_column,
        double impulse,
        double now,
        double horizon,
        double wall,
        const double* half_widths,
        Py_ssize_t* outside,
    )


cdef inline void _turn(Piston* piston, double now) noexcept nogil:
    piston.start += 2 * piston.speed * now
    piston.speed = -piston.speed


cdef inline bint _gives_way(Piston* piston, double v, double w, double now) noexcept nogil:
    """Settle a bounce at speed v off a wall that recedes at w. False if the piston must turn."""
    cdef double gain, ceiling = -INFINITY
    if v > fabs(w):
        gain = log((v + w) / (v - w))
        if piston.rate > 0:
            ceiling = piston.ceiling + gain / piston.rate
        else:
            ceiling = piston.ceiling * exp(gain / piston.power)
    if ceiling >= piston.start + piston.speed * now:
        piston.ceiling = ceiling
        return True
    return w >= 0


cdef class Billiard(Owner):
    # Vectors hold the coordinates of x from 0 and those of the slabs from `walls`, both padded
    # with zeros to a multiple of 8. `position` is where the present line stands at time 0.
    cdef Py_ssize_t walls, slabs
    cdef double* position
    cdef double* velocity
    cdef double* half_widths  # of the slabs
    cdef const double* directions  # row k: the unit vector across slab k
    cdef const double* speeds  # of x along each direction, for a unit velocity of its slab
    cdef const double* covariance  # row i: that of the velocity of x[i] with all velocities
    cdef Piston piston
    # If NULL, the walls stand at +-z. Else they stand at +-1, there are no slabs, and the
    # piston carries x along by -z * carried; `velocity` includes that motion.
    cdef const double* carried
    cdef double* _zeros
    cdef Py_ssize_t* _outside

    def __init__(self, directions):
        self.slabs, self.walls = directions.shape
        if self.walls % 8 or self.slabs % 8:
            raise ValueError("the directions must be padded to multiples of 8")
        self.directions = self.read(directions, directions.size)
        self.position = self.scratch(self.walls + self.slabs)
        self.velocity = self.scratch(self.walls + self.slabs)
        self.half_widths = self.scratch(self.slabs)
        self._zeros = self.scratch(self.walls + self.slabs)
        self._outside = self.index_scratch(self.walls + self.slabs)

    # Moves the position and the piston on by `duration`, and returns the number of events.
    # It gives up on reaching `most`.
    cdef long long fly(self, double duration, long long most) noexcept nogil:
        cdef Py_ssize_t walls = self.walls, width = self.walls + self.slabs, found, hit, i, k
        cdef double* position = self.position
        cdef double* velocity = self.velocity
        cdef const double* wall_column = self._zeros
        cdef const double* slab_column = self._zeros
        cdef const double* carried = self.carried
        cdef Piston piston = self.piston
        cdef double now = 0, impulse = 0, lookahead = duration / width
        cdef double limit, turn, horizon, then, side, closing, bound, time, wall, wall_speed, own
        cdef long long events = 0
        while events < most:
            limit = min(piston.ceiling, piston.high) if piston.speed > 0 else piston.low
            turn = max((limit - piston.start) / piston.speed, now)
            horizon = min(now + lookahead, turn, duration)
            wall, wall_speed = (1 if carried else piston.start), (0 if carried else piston.speed)
            found = deflect(
                walls, self.slabs, position, velocity, wall_column, slab_column, impulse, now,
                horizon, wall + wall_speed * horizon, self.half_widths, self._outside,
            )
            # Looking about two bounces ahead balances empty passes against divisions.
            lookahead *= 1.5 if found == 0 else (0.85 if found > 3 else 1)
            lookahead = min(max(lookahead, 1e-12 * duration), duration)
            hit, then = -1, horizon
            for k in range(found):
                i = self._outside[k]
                side = copysign(1, position[i] + horizon * velocity[i])
                closing = side * velocity[i] - (wall_speed if i < walls else 0)
                bound = wall if i < walls else self.half_widths[i - walls]
                time = (bound - side * position[i]) / closing if closing > 0 else INFINITY
                hit = i if time <= then else hit
                then = min(time, then)
            now = max(now, then)

            if hit >= walls:
                wall_column = self.directions + (hit - walls) * walls
                slab_column = self._zeros
                impulse = 2 * velocity[hit] * self.speeds[hit - walls]
                position[hit] += 2 * now * velocity[hit]
                velocity[hit] = -velocity[hit]
            elif hit >= 0:
                wall_column = self.covariance + hit * width
                slab_column = wall_column + walls
                side = copysign(1, position[hit] + horizon * velocity[hit])
                own = velocity[hit]
                if carried:
                    own += piston.speed * carried[hit]
                    wall_speed = side * piston.speed * carried[hit]
                impulse = 2 * own / wall_column[hit] if wall_column[hit] > 0 else 0
                if not _gives_way(&piston, side * own, wall_speed, now):
                    if carried:
                        add_scaled(walls, 2 * piston.speed, carried, velocity)
                        add_scaled(walls, -2 * piston.speed * now, carried, position)
                    _turn(&piston, now)
            elif not now < duration:
                break
            elif now < turn:
                wall_column = slab_column = self._zeros
                continue
            else:
                wall_column, slab_column = carried if carried else self._zeros, self._zeros
                impulse = -2 * piston.speed
                _turn(&piston, now)
            events += 1
        add_scaled(width, duration, velocity, position)
        piston.start += piston.speed * duration
        self.piston = piston
        return events
