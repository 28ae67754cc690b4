"""Softplus on the lattice, so that updating a table takes no logarithm."""

from libc.math cimport floor


cdef extern from "lattice.h" nogil:
    void add_blend(double*, const double*, double, const double*, double, Py_ssize_t)


cdef enum:
    # So many points from zero, softplus(x) equals 0 or x in double precision.
    REACH = 160
    # A line between two of so many shifts of the lattice errs by 5e-7 at most.
    PHASES = 128

cdef double SOFTPLUS[PHASES + 1][2 * REACH]
cdef int phase, point
for phase in range(PHASES + 1):
    for point in range(2 * REACH):
        SOFTPLUS[phase][point] = softplus(
            SPACING * (point - REACH + <double> phase / PHASES)
        )


cdef Lattice lattice_over(double low, double high) noexcept nogil:
    """Return a lattice with room for the stencil of any point from low to high."""
    cdef int first = <int> floor(min(low, high) / SPACING) - 2
    # One spare point absorbs rounding at the top, and whole vectors run faster.
    cdef int size = <int> floor(high / SPACING) + 5 - first
    return Lattice(first, (size + 3) // 4 * 4)


cdef void add_softplus(
    double* table, Lattice lattice, double shift, double weight
) noexcept nogil:
    """Add weight * softplus(x + shift) at each point x of the lattice."""
    cdef double position = shift * (PHASES / SPACING)
    cdef long long fine = <long long> position
    fine -= position < fine
    cdef double share = position - fine
    cdef int phase = fine & (PHASES - 1)
    cdef int g, offset = (fine - phase) // PHASES + lattice.first + REACH
    cdef int begin = min(max(-offset, 0), lattice.size)
    cdef int end = min(max(2 * REACH - offset, 0), lattice.size)
    if begin < end:
        add_blend(
            table + begin,
            &SOFTPLUS[phase][offset + begin],
            weight * (1 - share),
            &SOFTPLUS[phase + 1][offset + begin],
            weight * share,
            end - begin,
        )
    for g in range(end, lattice.size):
        table[g] += weight * (SPACING * (lattice.first + g) + shift)
