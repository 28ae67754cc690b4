"""Sums of softplus over all pairs of nodes, in time linear in the nodes.

Both classes read the arrays of a state that their owner changes in place. A huge tau
can spread a few etas over far more lattice points than there are nodes; the sums
are then ``direct``, which is faster.
"""

from libc.math cimport INFINITY

from .lattice cimport (
    SPACING,
    TAIL,
    Stencil,
    add_convolution,
    add_shifted,
    add_softplus,
    add_softplus_of_masses,
    clear,
    deposit,
    lattice_over,
    locate,
    read,
    softplus,
    sum_softplus,
    support,
)
from .strata cimport between

import numpy as np

# Shifting a histogram spreads it by up to this much.
cdef double SPREAD = 1


cdef inline bint too_wide(Lattice lattice, Py_ssize_t n_nodes) noexcept nogil:
    return lattice.size > 500 + 4 * n_nodes


cdef void histogram(
    double[:, ::1] masses, Lattice lattice, const int[::1] labels, const double[::1] eta
) noexcept nogil:
    """Spread each block's etas over the lattice, as interpolation weights."""
    cdef Py_ssize_t node, block
    cdef Stencil stencil
    for block in range(masses.shape[0]):
        clear(&masses[block, 0], lattice.size)
    for node in range(labels.shape[0]):
        locate(lattice, eta[node], &stencil)
        deposit(&masses[labels[node], 0], &stencil, 1)


cdef class NodeTables:
    """T_k(x), the sum over all nodes j of softplus(x + gamma[k, z_j] + eta_j).

    With ``cells``, the tables are those of one cell at a time: see `seen_eta`.
    """

    def __init__(self, labels, eta, gamma, Strata cells=None):
        self.labels, self.eta, self.gamma, self.cells = labels, eta, gamma, cells
        if cells is not None:
            self.histograms = Histograms(cells, labels, eta, len(gamma))
        self.masses, self.values = np.empty((2, len(gamma), 1))
        self.pooled = np.empty(0)

    cdef int span(self, double ceiling) except -1 nogil:
        """Start afresh, for x and etas up to ``ceiling``; the tables need `fill`."""
        cdef Py_ssize_t block, other, n_blocks = self.gamma.shape[0]
        cdef double top_gamma = 0
        for block in range(n_blocks):
            for other in range(block):
                top_gamma = max(top_gamma, self.gamma[block, other])
        if self.cells is not None:
            self.lift = self.cells.extremes()[1] + SPREAD
            self.own = self.cells.table[self.cell, self.cell]
            top_gamma += self.lift
        self.ceiling = ceiling
        self.lattice = lattice_over(TAIL - ceiling - top_gamma, ceiling)
        self.direct = too_wide(self.lattice, self.labels.shape[0])
        if self.direct:
            self.ceiling, self.lattice.size = -INFINITY, 0
            return 0
        self.n_pooled = self.lattice.size + <int> (top_gamma / SPACING) + 8
        if self.n_pooled > self.pooled.shape[0]:
            with gil:
                self.pooled = np.empty(self.n_pooled + 16)
        if self.lattice.size > self.values.shape[1]:
            with gil:
                self.masses, self.values = np.empty(
                    (2, n_blocks, self.lattice.size + 16)
                )
        if self.cells is None:
            histogram(self.masses, self.lattice, self.labels, self.eta)
            return 0
        self.histograms.span(self.lattice)
        self.histograms.view(
            self.cell, -self.lift, &self.masses[0, 0], self.masses.shape[1]
        )
        return 0

    cdef void focus(self, int cell) noexcept nogil:
        """Turn to another cell; the tables need `fill`.

        Only the nodes of the cell in focus may change their labels and etas.
        """
        cdef int last = self.cell
        if cell == last:
            return
        self.cell, self.own = cell, self.cells.table[cell, cell]
        if not self.direct:
            self.histograms.count(last)
            self.histograms.view(
                cell, -self.lift, &self.masses[0, 0], self.masses.shape[1]
            )

    cdef void fill(self, int block) noexcept nogil:
        """Compute the table of one block, from all etas shifted by its gammas."""
        cdef int other
        cdef Lattice used
        cdef double* table = &self.values[block, 0]
        if self.direct:
            return
        clear(&self.pooled[0], self.n_pooled)
        for other in range(self.gamma.shape[0]):
            add_shifted(
                &self.pooled[0],
                &self.masses[other, 0],
                support(&self.masses[other, 0], self.lattice.size),
                self.gamma[block, other] + self.lift,
            )
        clear(table, self.lattice.size)
        used = support(&self.pooled[0], self.n_pooled)
        add_softplus_of_masses(
            table,
            self.lattice,
            &self.pooled[0] + used.first,
            Lattice(self.lattice.first + used.first, used.size),
        )

    cdef double at(self, int block, double x) noexcept nogil:
        """Return T_block(x); above the ceiling this takes the direct sum."""
        cdef Stencil stencil
        cdef Py_ssize_t j
        cdef double total = 0
        if x <= self.ceiling:
            locate(self.lattice, x, &stencil)
            return read(&self.values[block, 0], &stencil)
        for j in range(self.labels.shape[0]):
            total += softplus(x + self.gamma[block, self.labels[j]] + seen_eta(self, j))
        return total

    cdef double crossing(self, int block, double level) noexcept nogil:
        """Return the last lattice point at which T_block is below ``level``."""
        cdef int g = 0
        while g + 1 < self.lattice.size and self.values[block, g + 1] < level:
            g += 1
        return SPACING * (self.lattice.first + g)

    cdef void regroup(self, int block, const int[::1] members) noexcept nogil:
        """Take in the block's new etas for the next `fill`, if there are no cells."""
        cdef Py_ssize_t member
        cdef Stencil stencil
        if self.direct:
            return
        clear(&self.masses[block, 0], self.lattice.size)
        for member in range(members.shape[0]):
            locate(self.lattice, self.eta[members[member]], &stencil)
            deposit(&self.masses[block, 0], &stencil, 1)

    cdef void place(self, int block, double eta, double sign) noexcept nogil:
        """Add a node of ``block`` for the next `fill`, or remove it."""
        cdef Stencil stencil
        if not self.direct:
            locate(self.lattice, eta + self.own - self.lift, &stencil)
            deposit(&self.masses[block, 0], &stencil, sign)

    cdef void count(self, int block, double eta, double sign) noexcept nogil:
        """Add a node of ``block`` to all tables, or remove it."""
        cdef int k
        if self.direct:
            return
        self.place(block, eta, sign)
        eta += self.own
        for k in range(self.gamma.shape[0]):
            add_softplus(
                &self.values[k, 0], self.lattice, eta + self.gamma[block, k], sign
            )

    def evaluate(self, const double[::1] points, double ceiling):
        """Return T_k at the points, of shape (K, n_points)."""
        cdef int block
        self.span(max(ceiling, np.max(self.eta)))
        for block in range(self.gamma.shape[0]):
            self.fill(block)
        return np.array(
            [[self.at(k, x) for x in points] for k in range(self.gamma.shape[0])]
        )


cdef class PairSums:
    """The sum of softplus(shift + eta_i + eta_j) over two blocks' observed pairs.

    Any ``strata`` add their table to that logit. If it ``keeps`` what it has filled,
    `select` turns back to an earlier block.
    """

    def __init__(
        self, labels, eta, missing, int n_blocks, Strata strata=None, bint keeps=False
    ):
        self.labels, self.eta, self.strata, self.keeps = labels, eta, strata, keeps
        self.missing_indptr, self.missing_indices = missing.indptr, missing.indices
        self.masses = np.empty((n_blocks, 0))
        n_rows = n_blocks * (n_blocks + 1) // 2 if keeps else n_blocks
        self.supports = np.zeros((n_rows, 2), dtype=np.int32)
        if strata is not None:
            self.histograms = Histograms(strata, labels, eta, n_blocks)
            self.view_supports = np.zeros((strata.size, n_blocks, 2), dtype=np.int32)

    cdef int span(self, double headroom) except -1 nogil:
        """Start afresh, for shifts up to ``headroom``."""
        cdef Py_ssize_t node, n_blocks = self.masses.shape[0]
        cdef double low = INFINITY, high = -INFINITY, down, up
        for node in range(self.eta.shape[0]):
            low, high = min(low, self.eta[node]), max(high, self.eta[node])
        if self.strata is not None:
            down, up = self.strata.extremes()
            low, high = low + down - SPREAD, high + up + SPREAD
        self.lattice = lattice_over(max(low, TAIL - 1 - high - headroom), high)
        self.sum_lattice = Lattice(2 * self.lattice.first, 2 * self.lattice.size - 1)
        self.direct = too_wide(self.lattice, self.labels.shape[0])
        if self.direct:
            return 0
        if self.lattice.size > self.masses.shape[1]:
            with gil:
                self.masses = np.empty((n_blocks, self.lattice.size + 16))
                self.pairs = np.empty((len(self.supports), 2 * self.masses.shape[1]))
                if self.strata is not None:
                    self.views = np.empty((self.strata.size, *np.shape(self.masses)))
        if self.strata is not None:
            return self._span_strata()
        histogram(self.masses, self.lattice, self.labels, self.eta)
        return 0

    cdef int _span_strata(self) except -1 nogil:
        """Tabulate each block as each stratum sees it."""
        cdef int stratum, block
        cdef Lattice used
        self.histograms.span(self.lattice)
        for stratum in range(self.strata.size):
            self.histograms.view(
                stratum, 0, &self.views[stratum, 0, 0], self.views.shape[2]
            )
            for block in range(self.masses.shape[0]):
                used = support(&self.views[stratum, block, 0], self.lattice.size)
                self.view_supports[stratum, block, 0] = used.first
                self.view_supports[stratum, block, 1] = used.size
        return 0

    cdef void select(self, int block) noexcept nogil:
        self.block = block
        if self.keeps:
            self.base = block * (2 * self.masses.shape[0] - block - 1) // 2

    cdef void fill(self, int block, const int[::1] members, bint pool) noexcept nogil:
        """Tabulate eta_i + eta_j from ``block`` to itself and each later block.

        Pairs within the block count twice. With ``pool`` they join those within the
        blocks before it, which must have been filled in turn.
        """
        cdef int other, g, entry, node, partner, size = self.lattice.size
        cdef Py_ssize_t member
        cdef Lattice near, far
        cdef double* pairs
        cdef const double* masses
        cdef Stencil stencil
        cdef bint rough = self.strata is None
        cdef double logit
        self.select(block)
        self.pool = pool
        if self.direct:
            return
        if self.strata is None:
            near = support(&self.masses[block, 0], size)
        for other in range(block, self.masses.shape[0]):
            pairs, masses = &self.pairs[self.base + other, 0], &self.masses[other, 0]
            clear(pairs, self.sum_lattice.size)
            if self.strata is not None:
                self._convolve_strata(block, other, pairs)
                continue
            far = support(masses, size)
            add_convolution(
                pairs + near.first + far.first,
                &self.masses[block, 0] + near.first,
                near.size,
                masses + far.first,
                far.size,
            )
        # The convolution also holds each node with itself, and the unobserved pairs.
        # The first is so small a share that every second point of the lattice will do.
        pairs = &self.pairs[self.base + block, 0]
        if rough:
            for g in range(size):
                pairs[2 * g] -= self.masses[block, g]
        for member in range(members.shape[0]):
            node = members[member]
            if rough and self.missing_indptr[node] == self.missing_indptr[node + 1]:
                continue
            if not rough:
                logit = 2 * self.eta[node] + between(self.strata, node, node)
                locate(self.sum_lattice, logit, &stencil)
                deposit(pairs, &stencil, -1)
            for entry in range(
                self.missing_indptr[node], self.missing_indptr[node + 1]
            ):
                partner = self.missing_indices[entry]
                other = self.labels[partner]
                if other >= block:
                    logit = self.eta[node] + self.eta[partner]
                    logit += between(self.strata, node, partner)
                    locate(self.sum_lattice, logit, &stencil)
                    deposit(&self.pairs[self.base + other, 0], &stencil, -1)
        if pool and block > 0:
            for g in range(self.sum_lattice.size):
                pairs[g] += self.pairs[block - 1, g]
        for other in range(self.base + block, self.base + self.masses.shape[0]):
            far = support(&self.pairs[other, 0], self.sum_lattice.size)
            self.supports[other, 0], self.supports[other, 1] = far.first, far.size

    cdef void _convolve_strata(
        self, int block, int other, double* pairs
    ) noexcept nogil:
        cdef int stratum, first
        cdef Lattice near
        for stratum in range(self.strata.size):
            near = self.histograms.supports[stratum, block]
            first = self.view_supports[stratum, other, 0]
            if near.size:
                add_convolution(
                    pairs + near.first + first,
                    &self.histograms.masses[stratum, block, 0] + near.first,
                    near.size,
                    &self.views[stratum, other, 0] + first,
                    self.view_supports[stratum, other, 1],
                )

    cdef double at(self, int other, double shift) noexcept nogil:
        """Return the sum between the block last filled or selected and ``other``."""
        cdef Py_ssize_t row = self.base + other
        cdef int begin = self.supports[row, 0]
        if self.direct:
            return self.direct_sum(other, shift)
        return sum_softplus(
            &self.pairs[row, 0] + begin,
            Lattice(self.sum_lattice.first + begin, self.supports[row, 1]),
            shift,
        )

    cdef double direct_sum(self, int other, double shift) noexcept nogil:
        cdef int i, j, entry, end, wanted
        cdef double total = 0
        cdef bint pooled = self.pool and other == self.block
        for i in range(self.labels.shape[0]):
            if self.labels[i] != self.block and not pooled:
                continue
            wanted, entry = self.labels[i] if pooled else other, self.missing_indptr[i]
            end = self.missing_indptr[i + 1]
            for j in range(self.labels.shape[0]):
                if entry < end and self.missing_indices[entry] == j:
                    entry += 1
                elif self.labels[j] == wanted and j != i:
                    total += softplus(
                        shift + self.eta[i] + self.eta[j] + between(self.strata, i, j)
                    )
        return total
