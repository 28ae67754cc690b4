"""The priors of the etas and gammas: the paper's, or learned.

Each eta is normal about its block's level, and each gamma about one common level. In
the paper all levels are 0 and both widths are tau. Where they are learned, the levels
are normal about 0 and the squared widths are inverse gamma. An assortative model
restricts that whole joint prior to negative gammas, which keeps it conjugate.
"""

cimport cython
from libc.math cimport log, sqrt
from numpy.random.c_distributions cimport random_standard_gamma, random_standard_normal

import numpy as np

from ..._support.rng cimport bitgen_of

# A level of -4 is one edge in 3,000 pairs. Most widths lie from 0.4 to 2 beforehand.
cdef double LEVEL_SCALE = 4
cdef double WIDTH_SHAPE = 2
cdef double WIDTH_RATE = 1


cdef inline double draw_level(
    double total, double count, double precision, bitgen_t* bits
) noexcept nogil:
    cdef double joint = count * precision + 1 / (LEVEL_SCALE * LEVEL_SCALE)
    cdef double noise = random_standard_normal(bits) if bits != NULL else 0
    return (precision * total + sqrt(joint) * noise) / joint


cdef inline double draw_precision(
    double squares, double count, bitgen_t* bits
) noexcept nogil:
    cdef double shape = WIDTH_SHAPE + count / 2
    if bits != NULL:
        shape = random_standard_gamma(bits, shape)
    return shape / (WIDTH_RATE + squares / 2)


@cython.final
cdef class LogisticPrior:
    """Reads the arrays of a state, which its owner changes in place.

    Without degree correction, ``eta_precision`` is that of the one intercept.
    """

    def __init__(self, model, state):
        n_blocks = len(state["gamma"])
        self.learns, self.corrected = model.tau is None, model.degree_corrected
        self.concentration, self.indptr = model.concentration, model.graph.edges.indptr
        counts = np.bincount(np.diff(model.graph.edges.indptr))
        self.degrees, self.n_with_degree = counts.nonzero()[0], counts[counts > 0]
        self.labels, self.eta = state["labels"], state["eta"]
        self.gamma, self.weights = state["gamma"], state["weights"]
        self.levels, self.sizes, self.sums = np.zeros((3, n_blocks))
        self.level_variance = LEVEL_SCALE**2 if self.learns and self.corrected else 0
        if not self.learns:
            self.eta_precision = self.gamma_precision = model.tau**-2.0
        elif "eta_level" in state:
            self.levels = np.array(state["eta_level"], dtype=float)
            self.eta_precision = state["eta_scale"] ** -2
            self.gamma_level = state["gamma_level"]
            self.gamma_precision = state["gamma_scale"] ** -2
        else:
            self.eta_precision = 1 if self.corrected else 0.25 / LEVEL_SCALE**2
            self.gamma_precision = 1
            self.learn(NULL)

    @property
    def eta_level(self):
        """The mean of each block's etas."""
        return np.asarray(self.levels)

    def update(self, rng, bint widths=True):
        """Draw what is learned; without ``widths``, the blocks' levels alone."""
        if widths:
            self.learn(bitgen_of(rng))
        else:
            self.learn_levels(bitgen_of(rng))

    cdef void learn_levels(self, bitgen_t* bits) noexcept nogil:
        cdef int node, block
        if self.level_variance == 0:
            return
        self.sizes[:] = 0
        self.sums[:] = 0
        for node in range(self.labels.shape[0]):
            self.sizes[self.labels[node]] += 1
            self.sums[self.labels[node]] += self.eta[node]
        for block in range(self.levels.shape[0]):
            self.levels[block] = draw_level(
                self.sums[block], self.sizes[block], self.eta_precision, bits
            )

    cdef void learn(self, bitgen_t* bits) noexcept nogil:
        """Draw the levels and widths, or without ``bits`` take a step of EM."""
        cdef int node, block, other, n_blocks = self.levels.shape[0]
        cdef double gap, total = 0, squares = 0, count = n_blocks * (n_blocks - 1) / 2
        if not self.learns:
            return
        self.learn_levels(bits)
        if self.corrected:
            for node in range(self.labels.shape[0]):
                gap = self.eta[node] - self.levels[self.labels[node]]
                squares += gap * gap
                if bits == NULL:
                    # Modes of the etas lie closer together than their draws do.
                    gap = self.indptr[node + 1] - self.indptr[node]
                    squares += 1 / (self.eta_precision + gap)
            self.eta_precision = draw_precision(squares, self.labels.shape[0], bits)
        squares = 0
        for block in range(n_blocks):
            for other in range(block):
                total += self.gamma[block, other]
        self.gamma_level = draw_level(total, count, self.gamma_precision, bits)
        for block in range(n_blocks):
            for other in range(block):
                gap = self.gamma[block, other] - self.gamma_level
                squares += gap * gap
        self.gamma_precision = draw_precision(squares, count, bits)

    cdef double of_width(self, double precision) noexcept nogil:
        """Return the log density of the logarithm of a learned width."""
        return WIDTH_SHAPE * log(precision) - WIDTH_RATE * precision

    cpdef double log_density(self) noexcept nogil:
        """Return the log prior of the whole state, up to a constant.

        Under a learned width, each eta is measured in the widths of its conditional.
        Its own density would rise with any chance narrowing, by a term for each node,
        and so hide which of two runs is in the heavier mode.
        """
        cdef int at, node, block, other, n_blocks = self.levels.shape[0]
        cdef double gap, total = 0, squares = 0, levels = self.gamma_level**2
        self.sizes[:] = 0
        for node in range(self.labels.shape[0]):
            self.sizes[self.labels[node]] += 1
            gap = self.eta[node] - self.levels[self.labels[node]]
            squares += gap * gap
        if not self.corrected:
            squares = 4 * self.eta[0] * self.eta[0]
        for block in range(n_blocks):
            levels += self.levels[block] ** 2
            gap = self.sizes[block] + self.concentration - 1
            total += gap * log(self.weights[block])
            for other in range(block):
                gap = self.gamma[block, other] - self.gamma_level
                total -= self.gamma_precision * gap * gap / 2
        total -= self.eta_precision * squares / 2
        if not self.learns:
            return total
        total += self.of_width(self.gamma_precision) - levels / (2 * LEVEL_SCALE**2)
        total += n_blocks * (n_blocks - 1) * log(self.gamma_precision) / 4
        if self.corrected:
            total += self.of_width(self.eta_precision)
            for at in range(self.degrees.shape[0]):
                gap = log(1 + self.degrees[at] / self.eta_precision)
                total -= self.n_with_degree[at] * gap / 2
        return total
