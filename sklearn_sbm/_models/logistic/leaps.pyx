"""Moves of one node to another block, with an eta that suits its degree there.

In a block that is nearly a clique, an eta rises far faster with the degree than in a
sparse one, and is far less certain. So no offset that all nodes share will do. A leap
keeps the eta's distance from the peak of its conditional, in widths of that peak.
Peaks depend on the other nodes alone, which makes the leap back its inverse.
"""

from libc.math cimport floor, log, sqrt

from ..._support.rng cimport uniform
from .lattice cimport softplus

import numpy as np

# Peaks are fitted to three points so far apart.
cdef double STEP = 0.5
# How often a block without a neighbour is tried, against one with.
cdef double BLIND = 0.15
# Each degree below this remembers where its last peak was, in each block.
cdef int N_DEGREES = 256


cdef class Leaps:
    """Works on the state, counts and tables of ``moves``."""

    def __init__(self, LabelMoves moves):
        self.moves, self.tables = moves, moves.tables
        self.guesses = np.zeros((N_DEGREES, moves.sizes.shape[0]), dtype=np.int32)

    cdef bint update(self, int node, bitgen_t* bits) noexcept nogil:
        """Try one leap; tell if the node moved. The tables may then need more room."""
        cdef int k, new = 0, old = self.moves.labels[node]
        cdef int n_blocks = self.moves.sizes.shape[0]
        cdef const int* edges = &self.moves.node_edges[0]
        cdef double point = 0, ratio, gain, eta = self.moves.eta[node], leapt
        cdef Peak here, there
        if self.moves.sizes[old] <= 2 or not self.moves.free[node]:
            return False
        self.moves.count_edges(node)
        for k in range(n_blocks):
            point += 1 if edges[k] else BLIND
        point *= uniform(bits)
        for new in range(n_blocks):
            point -= 1 if edges[new] else BLIND
            if point < 0:
                break
        if new == old:
            return False

        here, there = self._peak(node, old), self._peak(node, new)
        ratio = there.width / here.width
        leapt = there.centre + ratio * (eta - here.centre)
        ratio *= (1 if edges[old] else BLIND) / (1 if edges[new] else BLIND)
        gain = self.moves.log_weights[new] - self.moves.log_weights[old]
        for k in range(n_blocks):
            gain += edges[k] * (self.tables.gamma[new, k] - self.tables.gamma[old, k])
        gain += self._height(node, new, leapt) - self._height(node, old, eta)
        if self.moves.beta != 1:
            gain += (self.moves.beta - 1) * self.moves.rough_change(old, new)
        if gain < log((1 - uniform(bits)) / ratio):
            return False
        self.moves.move(node, new, leapt)
        return True

    cdef double _height(self, int node, int block, double x) noexcept nogil:
        """Return the log density of the node's eta in a block, less edges' gammas."""
        cdef int degree = self.moves.indptr[node + 1] - self.moves.indptr[node]
        cdef double own = self.tables.gamma[block, self.moves.labels[node]]
        cdef double gap = x - self.moves.density.levels[block]
        cdef double total = x * degree - self.moves.density.precision * gap * gap / 2
        cdef double eta = self.moves.eta[node] + self.tables.own
        total += softplus(x + own + eta) - self.tables.at(block, x)
        if self.moves.density.n_unobserved(node):
            total += self.moves.density.unobserved(node, block, x)
        return total

    cdef Peak _peak(self, int node, int block) noexcept nogil:
        """Fit a parabola at the highest multiple of STEP; no guess alters which."""
        cdef int degree = self.moves.indptr[node + 1] - self.moves.indptr[node]
        cdef int* guess = &self.guesses[min(degree, N_DEGREES - 1), block]
        cdef int last = <int> floor(self.cap / STEP) - 1, at = min(guess[0], last)
        # Without edges the density is nearly flat below, and rounding would decide.
        cdef int first = last - 80
        at = max(at, first)
        cdef double here = self._height(node, block, STEP * at)
        cdef double below = self._height(node, block, STEP * (at - 1))
        cdef double above = self._height(node, block, STEP * (at + 1)), bend
        while above > here and at < last:
            at, below, here = at + 1, here, above
            above = self._height(node, block, STEP * (at + 1))
        while below > here and at > first:
            at, above, here = at - 1, here, below
            below = self._height(node, block, STEP * (at - 1))
        guess[0] = at
        bend = max(2 * here - above - below, 0.01)
        return Peak(
            STEP * (at + min(max((above - below) / (2 * bend), -0.5), 0.5)),
            STEP / sqrt(bend),
        )
