"""The log posterior of the labels, for moves of groups; see `Partition`."""

cimport cython
from libc.math cimport log, log1p

import numpy as np
from scipy.special import gammaln

from .._core.special cimport log_gamma
from .._groups.blocks cimport Blocks

cdef enum:
    N_TABULATED = 4096
    # Where the features start: after the size, the weight on each side, and their
    # product, come the numbers, their gaps, and the categories.
    OUT = 1
    INTO = 2
    OWN = 3
    NUMBERS = 4


@cython.final
cdef class CovariateBlocks(Blocks):
    """Scores the layout of `make_layout`."""

    cdef bint poisson
    cdef int n_numeric
    cdef double beta, constant, log_concentration, variance, category_prior
    cdef const double[::1] center_mean, rising
    cdef const int[::1] level_start

    def __init__(self, layout, bint poisson, features, prior):
        self.poisson, self.beta = poisson, prior.beta
        self.rising = gammaln(prior.beta + np.arange(N_TABULATED))
        self.constant = -log_gamma(self.beta) + (
            self.beta * log(self.beta) if poisson
            else log_gamma(2 * self.beta) - log_gamma(self.beta)
        )
        self.log_concentration = log(prior.concentration)
        self.variance, self.category_prior = prior.center_variance, prior.category_prior
        self.n_numeric, self.center_mean = features.values.shape[1], features.center_mean
        self.level_start = features.level_start
        Blocks.__init__(self, layout)

    cdef inline double _rising(self, double count) noexcept nogil:
        if count < N_TABULATED:
            return self.rising[<int> count]
        return log_gamma(count + self.beta)

    cdef double cell(self, int first, int second) noexcept nogil:
        cdef const double* sums = self.sums + <Py_ssize_t> first * self.n_features
        cdef int at = first * self.n_clusters + second
        cdef double edges = self.edges[at], exposure = -self.hidden[at]
        exposure += sums[OUT] * self.sums[<Py_ssize_t> second * self.n_features + INTO]
        if first == second:
            exposure = (exposure - sums[OWN]) * self.n_sides / 2
            edges *= self.n_sides / 2.0
        exposure = max(exposure, 0)
        cdef double total = self.constant + self._rising(edges)
        if self.poisson:
            return total - (edges + self.beta) * log(exposure + self.beta)
        return (
            total + self._rising(exposure - edges) - log_gamma(exposure + 2 * self.beta)
        )

    cdef double cluster(self, int label) noexcept nogil:
        cdef const double* sums = self.sums + <Py_ssize_t> label * self.n_features
        cdef const double* counts = sums + NUMBERS + 2 * self.n_numeric
        cdef double total = self.log_concentration + log_gamma(sums[0])
        cdef double gamma = self.category_prior, observed, excess, mass
        cdef double complete = log1p(sums[0] * self.variance) if self.n_numeric else 0
        cdef int column, level
        for column in range(self.n_numeric):
            observed = sums[0] - sums[NUMBERS + self.n_numeric + column]
            excess = sums[NUMBERS + column] - observed * self.center_mean[column]
            total += 0.5 * excess * excess / (observed + 1 / self.variance)
            total -= 0.5 * (
                complete if observed == sums[0] else log1p(observed * self.variance)
            )
        for column in range(self.level_start.shape[0] - 1):
            observed = 0
            for level in range(self.level_start[column], self.level_start[column + 1]):
                if counts[level]:
                    observed += counts[level]
                    total += log_gamma(counts[level] + gamma) - log_gamma(gamma)
            mass = gamma * (self.level_start[column + 1] - self.level_start[column])
            total += log_gamma(mass) - log_gamma(mass + observed)
        return total
