"""The integral over the eta of a new node."""

from libc.math cimport M_PI, exp, fabs, log, sqrt

from .conditionals cimport EtaConditional
from .tables cimport NodeTables

import numpy as np


def log_integrals(
    draw, const Py_ssize_t[::1] rows, const double[::1] degrees, missing, double tau
):
    """Return log E[exp(degree * x - T_k(x))] under x ~ N(0, tau^2), as (n_rows, K).

    ``rows`` index ``degrees`` and ``missing``, whose pairs are left out of T_k.
    """
    cdef NodeTables tables = NodeTables(draw["labels"], draw["eta"], draw["gamma"])
    cdef EtaConditional density = EtaConditional(tables, missing, tau)
    cdef int row, block, n_blocks = len(draw["gamma"])
    cdef double[:, ::1] result = np.empty((len(rows), n_blocks))
    # The range is the same for any rows, so no row's result depends on the others.
    tables.span(max(draw["eta"].max(), 0) + 6)
    with nogil:
        for block in range(n_blocks):
            tables.fill(block)
            for row in range(rows.shape[0]):
                density.row, density.block = rows[row], block
                density.degree = degrees[rows[row]]
                result[row, block] = log_integral(density)
    return np.asarray(result) - log(tau * sqrt(2 * M_PI))


cdef double log_integral(EtaConditional density) noexcept nogil:
    """Find the mode, and integrate outwards from it."""
    cdef double mode = 0, before, radius = 1, top, total
    cdef double scale = 1 / sqrt(density.degree + 1 + density.precision)
    for _ in range(100):
        before, mode = mode, density.newton_step(mode, radius)
        if fabs(mode - before) < 0.5 * scale:
            break
        radius = 2 * fabs(mode - before)
    top = density.log_density(mode)
    total = trapezoid(density, mode, top, 0.7 * scale)
    return top + log(total or panels(density, mode, top, scale))


cdef double trapezoid(
    EtaConditional density, double mode, double top, double step
) noexcept nogil:
    """Sum at equal steps, which suits a smooth peak; give 0 if it is too broad."""
    cdef double total = 1, value
    cdef int side, at
    for side in range(2):
        for at in range(1, 100):
            value = exp(density.log_density(mode + (2 * side - 1) * at * step) - top)
            total += value
            if value < 1e-8:
                break
        else:
            return 0
    return total * step


cdef double panels(
    EtaConditional density, double mode, double top, double scale
) noexcept nogil:
    """Integrate over panels that double in width, which suits a broad plateau."""
    cdef double near, far, at_near, at_far, at_middle, width, total = 0
    cdef int side
    for side in range(2):
        near, at_near, width = mode, 1, scale * (2 * side - 1)
        while at_near > 1e-10:
            far = near + width
            at_far = exp(density.log_density(far) - top)
            at_middle = exp(density.log_density((near + far) / 2) - top)
            total += simpson(density, top, near, far, at_near, at_middle, at_far, 14)
            near, at_near, width = far, at_far, 2 * width
    return total


cdef double simpson(
    EtaConditional density,
    double top,
    double a,
    double b,
    double at_a,
    double at_middle,
    double at_b,
    int depth,
) noexcept nogil:
    """Apply Simpson's rule adaptively to exp(log density - top)."""
    cdef double middle = (a + b) / 2
    cdef double at_left = exp(density.log_density((a + middle) / 2) - top)
    cdef double at_right = exp(density.log_density((middle + b) / 2) - top)
    cdef double coarse = (at_a + 4 * at_middle + at_b) / 6
    cdef double fine = (at_a + 4 * (at_left + at_right) + 2 * at_middle + at_b) / 12
    if depth == 0 or not fabs(fine - coarse) > 1e-5:
        return fabs(b - a) * (fine + (fine - coarse) / 15)
    return simpson(
        density, top, a, middle, at_a, at_left, at_middle, depth - 1
    ) + simpson(density, top, middle, b, at_middle, at_right, at_b, depth - 1)
