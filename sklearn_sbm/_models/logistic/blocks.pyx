"""The posterior in coordinates that follow the labels, for moves of groups.

Write the logit of a pair as ``w[k, l] + xi_i + xi_j``, where a block's level
``w[k, k] / 2`` is taken out of its etas, and ``w[k, l]`` is gamma plus both levels.
Each ``w`` is in turn a centre plus a width times a residual, where centre and width
approximate its conditional given the labels. A swap keeps every xi and residual, so
the etas and gammas move to where the new labels want them. The widths are the Jacobian.

The etas fix only the sum of a level and its xis. So the level is an extra unknown,
drawn such that the xis are about the log degrees, and its density is part of the score.
The means of a learned prior of the etas are integrated out, and must be drawn afresh.
The tables of any attributes stay as they are.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, copysign, erfc, exp, fabs, log, sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_normal

import numpy as np
import scipy.sparse as sp
from scipy.special import digamma, polygamma

from ..._sampling.layout import Layout

from ..._support.rng cimport bitgen_of, uniform
from ..._sampling.blocks cimport Blocks
from .adjustments cimport Adjustments
from .lattice cimport (
    SPACING,
    Lattice,
    add_convolution,
    add_shifted,
    clear,
    interpolate,
    lattice_over,
    sum_softplus,
    support,
)
from .prior cimport LogisticPrior
from .rough cimport RoughScore
from .strata cimport Strata, between

cdef enum:
    # A node's features: 1, the precision of its xi and that times its error, its xi,
    # the square and the exponential of that, and its six weights on the lattice.
    # With attributes, each cell has a lattice, and before those a column for its load.
    PRECISION = 1
    ERROR = 2
    XI = 3
    SQUARE = 4
    ODDS = 5
    MASSES = 6
    N_ENTRIES = 12
    # Xis that spread over more points, as under a huge tau, sit the swaps out.
    MAX_POINTS = 400
    N_STEPS = 8
    N_SCALINGS = 8

cdef double DIFFERENCE = 0.25


# An approximation of the conditional of one w.
cdef struct Shape:
    double centre
    double width


@cython.final
cdef class LogisticBlocks(Blocks):
    """Swaps on a state whose arrays `open` reads and `close` changes in place."""

    cdef object rng
    cdef bitgen_t* bits
    cdef RoughScore rough
    cdef bint corrected, assortative, measuring, rescored
    cdef LogisticPrior prior
    cdef const int[::1] missing_start, missing_end
    cdef const double[::1] own_xi, own_precision
    cdef double[::1] typical_xi
    cdef double mean_xi
    cdef int[::1] state_labels
    cdef double[::1] eta, levels, pairs
    cdef double[:, ::1] gamma, residuals, w, values
    cdef int[:, ::1] columns
    cdef double saved_levels[2]
    cdef Lattice lattice, used
    # The unobserved pairs of each node of one block, chained by the other's block.
    cdef int[::1] heads, following, owners
    cdef int listed
    cdef Strata cells
    cdef int n_cells, first_mass
    # Each block's xis as each cell sees them, on a lattice of their own.
    cdef Lattice view_lattice
    cdef double[:, :, ::1] views
    # What the attributes take from the xis of each cell, and room to work that out.
    cdef double[::1] cell_shifts, cell_loads, factors
    cdef double[:, ::1] rates

    def __init__(self, model, state, LogisticPrior prior, Adjustments adjustments, rng):
        graph, n_blocks = model.graph, model.n_clusters
        self.rng, self.bits, self.rough = rng, bitgen_of(rng), RoughScore(model)
        self.corrected, self.assortative = model.degree_corrected, model.assortative
        self.prior = prior
        self.missing_start = graph.missing.indptr
        self.missing_end = graph.missing.indices
        self.heads = np.empty(n_blocks, dtype=np.int32)
        self.following, self.owners = np.empty((2, graph.missing.nnz), dtype=np.int32)
        self.state_labels, self.eta = state["labels"], state["eta"]
        self.gamma = state["gamma"]
        self.levels, self.pairs = np.empty(n_blocks), np.empty(2 * MAX_POINTS + 12)
        self.residuals, self.w = np.zeros((2, n_blocks, n_blocks))

        # Under a Poisson likelihood, exp(xi) is a gamma variable of shape ``degree``.
        degree = np.maximum(graph.degree, 1 / (1 + (model.tau or 1)))
        self.own_xi, self.own_precision = digamma(degree), 1 / polygamma(1, degree)
        self.typical_xi = np.empty(graph.n_nodes)
        self.mean_xi = np.average(self.own_xi, weights=self.own_precision)
        values = np.ones((graph.n_nodes, N_ENTRIES + (adjustments is not None)))
        width = values.shape[1]
        columns = np.tile(np.arange(width, dtype=np.int32), (graph.n_nodes, 1))
        self.n_cells, self.first_mass, self.cell_shifts = 1, MASSES, np.zeros(1)
        if adjustments is not None:
            design, self.cells = model.design, adjustments.cells
            self.n_cells, self.first_mass = design.n_cells, MASSES + design.n_cells
            values[:, N_ENTRIES] = design.loads
            columns[:, N_ENTRIES] = MASSES + design.cells
            self.views = np.empty((n_blocks, self.n_cells, MAX_POINTS))
            self.cell_shifts, self.factors = np.zeros((2, self.n_cells))
            self.cell_loads = np.bincount(design.cells, degree) / degree.sum()
            self.rates = np.empty((self.n_cells, self.n_cells))
        starts = np.arange(graph.n_nodes + 1, dtype=np.int32) * width
        shape = graph.n_nodes, self.first_mass + self.n_cells * MAX_POINTS
        features = sp.csr_array((values.ravel(), columns.ravel(), starts), shape)
        self.values = features.data.reshape(-1, width)
        self.columns = features.indices.reshape(-1, width)
        Blocks.__init__(self, Layout([graph.edges], [], features, graph.free, False, 2))
        self._resize(n_blocks)
        if adjustments is not None:
            self.rough.loads = self.sums + MASSES

    cdef int open(self) except -1 nogil:
        """Put the state in these coordinates."""
        if not self._split_etas():
            return False
        self.count()
        self.measuring, self.listed = True, -1
        self.score_all()
        self.measuring = False
        return True

    cdef void close(self) noexcept nogil:
        """Write the labels, etas and gammas back to the state."""
        cdef int node, block, other
        self.listed = -1
        self.score_all()
        for node in range(self.n_nodes):
            block = self.state_labels[node] = self.label[node]
            self.eta[node] = self.values[node, XI] + self.levels[block]
        for block in range(self.n_clusters):
            for other in range(block):
                self.gamma[block, other] = self.gamma[other, block] = (
                    self.w[block, other] - (self.levels[block] + self.levels[other])
                )

    cdef inline int _cell_of(self, int node) noexcept nogil:
        return 0 if self.cells is None else self.cells.of[node]

    cdef void _shift_cells(self) noexcept nogil:
        """Find about the xis at which the tables leave each cell its degrees."""
        cdef int cell, other, _turn
        cdef double total
        for cell in range(self.n_cells):
            self.factors[cell] = 1
            for other in range(self.n_cells):
                total = min(max(self.cells.table[cell, other], -50.0), 50.0)
                self.rates[cell, other] = exp(total) * self.cell_loads[other]
        for _turn in range(N_SCALINGS):
            for cell in range(self.n_cells):
                total = 0
                for other in range(self.n_cells):
                    total += self.rates[cell, other] * self.factors[other]
                self.factors[cell] = sqrt(self.factors[cell] / total)
        for cell in range(self.n_cells):
            self.cell_shifts[cell] = log(self.factors[cell])

    cdef bint _split_etas(self) noexcept nogil:
        cdef int node, block, other, p, start, cell
        cdef double xi, weight, low = INFINITY, high = -INFINITY, down = 0, up = 0
        cdef double* total = self.fresh
        # A learned prior draws the xis together.
        cdef double pull = self.prior.eta_precision if self.prior.level_variance else 0
        if self.cells is not None:
            down, up = self.cells.extremes()
            # Shifting a histogram spreads it.
            down, up = down - 2, up + 2
            if self.corrected:
                self._shift_cells()
        for block in range(self.n_clusters):
            self.levels[block] = total[block] = 0
        for node in range(self.n_nodes):
            block = self.label[node] = self.state_labels[node]
            weight = self.values[node, PRECISION] = self.own_precision[node] + pull
            self.typical_xi[node] = self.own_xi[node] + pull / weight * (
                self.mean_xi - self.own_xi[node]
            )
            self.typical_xi[node] += self.cell_shifts[self._cell_of(node)]
            total[block] += weight
            self.levels[block] += weight * (self.eta[node] - self.typical_xi[node])
        for block in range(self.n_clusters):
            self.levels[block] += sqrt(total[block]) * random_standard_normal(self.bits)
            self.levels[block] /= total[block]
            if not self.corrected:
                self.levels[block] = self.eta[0]
            for other in range(block + 1):
                self.w[block, other] = self.w[other, block] = (
                    self.gamma[block, other] + (self.levels[block] + self.levels[other])
                )
        for node in range(self.n_nodes):
            xi = self.values[node, XI] = self.eta[node] - self.levels[self.label[node]]
            low, high = min(low, xi), max(high, xi)
        if high - low + (up - down) > SPACING * (MAX_POINTS - 16):
            return False
        self.lattice = lattice_over(low, high)
        self.view_lattice = lattice_over(low + down, high + up)
        self.n_features = self.first_mass + self.n_cells * self.lattice.size
        self.rough.stride = self.n_features
        for node in range(self.n_nodes):
            xi, cell = self.values[node, XI], self._cell_of(node)
            self.values[node, ERROR] = self.values[node, PRECISION] * (
                xi - self.typical_xi[node]
            )
            self.values[node, SQUARE] = xi * xi
            # This only starts Newton's method. The caps keep its sums from rounding.
            self.values[node, ODDS] = exp(
                min(max(xi - self.cell_shifts[cell], -5.0), 12.0)
            )
            start = interpolate(xi, &self.values[node, MASSES]) - self.lattice.first
            start += self.first_mass + cell * self.lattice.size
            for p in range(6):
                self.columns[node, MASSES + p] = start + p
        return True

    cdef double _rough_score(self) noexcept nogil:
        return self.rough.of_pair(
            self.edges,
            self.first,
            <int> self.sums[self.first * self.n_features],
            self.second,
            <int> self.sums[self.second * self.n_features],
        )

    cdef double change(self) noexcept nogil:
        cdef double rough = self._rough_score(), credit
        self.apply(-1)
        rough -= self._rough_score()
        self.apply(1)
        credit = screen(rough, self.beta, self.bits)
        self.rescored = credit > -INFINITY
        if not self.rescored:
            return -INFINITY
        self.saved_levels[0] = self.levels[self.first]
        self.saved_levels[1] = self.levels[self.second]
        self.listed = -1
        return self.rescore() + credit

    cdef void undo(self) noexcept nogil:
        if self.rescored:
            self.levels[self.first] = self.saved_levels[0]
            self.levels[self.second] = self.saved_levels[1]
        Blocks.undo(self)

    cdef double cluster(self, int label) noexcept nogil:
        """Score a block's size, etas and inner pairs, and set its level."""
        cdef const double* sums = self.sums + label * self.n_features
        cdef double size = sums[0], total = self.rough.by_size[<int> size]
        cdef double n_edges = self.edges[label * (self.n_clusters + 1)] / 2
        cdef double w, mean, precision = self.prior.eta_precision
        cdef double widening = 1 + size * precision * self.prior.level_variance
        if self.cells is not None:
            self._view(label)
        self._tabulate(label, label)
        if not self.corrected:
            w = 2 * self.levels[label]
            return total + n_edges * w - self._softplus(w)
        total -= precision * (sums[SQUARE] - sums[XI] * sums[XI] / size) / 2
        mean, precision = -2 * sums[XI] / size, precision * size / (4 * widening)
        total += self._follow(label, label, n_edges, mean, precision, INFINITY)
        self.levels[label] = self.w[label, label] / 2
        total -= sums[ERROR] * sums[ERROR] / sums[PRECISION] / 2
        return total + log(sums[PRECISION] / widening) / 2

    cdef double cell(self, int first, int second) noexcept nogil:
        if first == second:
            return 0
        cdef double both = self.levels[first] + self.levels[second]
        self._tabulate(first, second)
        return self._follow(
            first,
            second,
            self.edges[first * self.n_clusters + second],
            both + self.prior.gamma_level,
            self.prior.gamma_precision,
            both if self.assortative else INFINITY,
        )

    cdef double _follow(
        self, int first, int second, double n_edges, double mean, double precision,
        double bound
    ) noexcept nogil:
        """Set a w from its residual, or the reverse, and return its log density."""
        cdef double odds = (
            self.sums[first * self.n_features + ODDS]
            * self.sums[second * self.n_features + ODDS]
            / (1 + (first == second))
        )
        cdef Shape shape = truncated(
            self._fit(n_edges, mean, precision, log((n_edges + 0.1) / odds)), bound
        )
        cdef double w = shape.centre + shape.width * self.residuals[first, second]
        if self.measuring:
            w = self.w[first, second]
            self.residuals[first, second] = (w - shape.centre) / shape.width
            self.residuals[second, first] = self.residuals[first, second]
        elif w > bound + 1e-9:
            return -INFINITY
        self.w[first, second] = self.w[second, first] = min(w, bound)
        return (
            n_edges * w - self._softplus(w) - precision * (w - mean) * (w - mean) / 2
            + log(shape.width)
        )

    cdef Shape _fit(
        self, double n_edges, double mean, double precision, double w
    ) noexcept nogil:
        """Find the mode of a w by Newton's method, and allow for its skew."""
        cdef double here, ahead, behind, curvature, step, skew, variance
        cdef int turn
        for turn in range(N_STEPS):
            here = self._softplus(w)
            ahead = self._softplus(w + DIFFERENCE)
            behind = self._softplus(w - DIFFERENCE)
            curvature = max(ahead + behind - 2 * here, 0) / (DIFFERENCE * DIFFERENCE)
            curvature += precision
            # For an exponential this difference is 1% too steep, which 0.99 undoes.
            step = n_edges - 0.99 * (ahead - behind) / (2 * DIFFERENCE)
            step = (step - precision * (w - mean)) / curvature
            # Newton's steps are too long up an exponential, and too short down it.
            step = log(1 + step) if step > -0.9 else -2.3
            if fabs(step) * sqrt(curvature) < 1.5 or turn == N_STEPS - 1:
                break
            w += step
        # It is 1 for the log of a gamma variable, and -1 if every pair is an edge.
        skew = self._softplus(w + 2 * DIFFERENCE) - 3 * (ahead - here) - behind
        skew = min(max(skew / (DIFFERENCE**3 * curvature), -1.0), 1.0)
        curvature = precision + (curvature - precision) * exp(skew * step)
        variance = 1 / curvature
        # The constants match the mean and deviation of such logs, under a wide prior.
        return Shape(
            w + step - skew * variance / (2 + 0.16 * variance),
            sqrt(variance) * (1 + 0.28 * fabs(skew) * min(variance, 1.8)),
        )

    cdef inline double _softplus(self, double w) noexcept nogil:
        return sum_softplus(&self.pairs[0], self.used, w)

    cdef inline const double* _masses(self, int block, int cell) noexcept nogil:
        cdef Py_ssize_t start = <Py_ssize_t> block * self.n_features + self.first_mass
        return self.sums + start + cell * self.lattice.size

    cdef void _view(self, int block) noexcept nogil:
        """Set a block's ``views``. Its `cluster` is always scored before its cells."""
        cdef int cell, other
        cdef double origin = SPACING * (self.lattice.first - self.view_lattice.first)
        cdef Lattice used
        for cell in range(self.n_cells):
            clear(&self.views[block, cell, 0], self.view_lattice.size)
        for other in range(self.n_cells):
            used = support(self._masses(block, other), self.lattice.size)
            for cell in range(self.n_cells if used.size else 0):
                add_shifted(
                    &self.views[block, cell, 0],
                    self._masses(block, other),
                    used,
                    origin + self.cells.table[other, cell],
                )

    cdef void _tabulate(self, int first, int second) noexcept nogil:
        """Set ``pairs`` to the histogram of xi_i + xi_j over the observed pairs."""
        cdef double* pairs = &self.pairs[0]
        cdef int g, entry, start, node, partner
        cdef double weight[6]
        if self.cells is None:
            self._convolve(first, second)
        else:
            self._convolve_cells(first, second)
        if self.following.shape[0]:
            self._list_unobserved(first)
            entry = self.heads[second]
            while entry >= 0:
                node, partner = self.owners[entry], self.missing_end[entry]
                start = interpolate(
                    self.values[node, XI]
                    + self.values[partner, XI]
                    + between(self.cells, node, partner),
                    weight,
                )
                for g in range(6):
                    pairs[start - self.used.first + g] -= weight[g]
                entry = self.following[entry]
        if first == second:
            self._remove_loops(first)
            for g in range(self.used.size):
                pairs[g] /= 2

    cdef void _convolve(self, int first, int second) noexcept nogil:
        cdef const double* near = self._masses(first, 0)
        cdef const double* far = self._masses(second, 0)
        cdef Lattice rows = support(near, self.lattice.size)
        cdef Lattice columns = support(far, self.lattice.size)
        cdef double* pairs = &self.pairs[0]
        # Six points at each end hold the stencils of unobserved pairs.
        self.used = Lattice(
            2 * self.lattice.first + rows.first + columns.first - 6,
            rows.size + columns.size + 12,
        )
        clear(pairs, self.used.size)
        add_convolution(
            pairs + 6, near + rows.first, rows.size, far + columns.first, columns.size
        )

    cdef void _convolve_cells(self, int first, int second) noexcept nogil:
        cdef int cell
        cdef Lattice rows, columns
        self.used = Lattice(
            self.lattice.first + self.view_lattice.first - 6,
            self.lattice.size + self.view_lattice.size + 12,
        )
        clear(&self.pairs[0], self.used.size)
        for cell in range(self.n_cells):
            rows = support(self._masses(second, cell), self.lattice.size)
            if rows.size:
                columns = support(&self.views[first, cell, 0], self.view_lattice.size)
                add_convolution(
                    &self.pairs[6 + rows.first + columns.first],
                    self._masses(second, cell) + rows.first,
                    rows.size,
                    &self.views[first, cell, 0] + columns.first,
                    columns.size,
                )

    cdef void _remove_loops(self, int block) noexcept nogil:
        """Take each node's pair with itself out of ``pairs``."""
        cdef int cell, g, p, start = 2 * self.lattice.first - self.used.first, at
        cdef const double* masses
        cdef double weight[6]
        cdef Lattice rows
        for cell in range(self.n_cells):
            masses = self._masses(block, cell)
            rows = support(masses, self.lattice.size)
            if self.cells is None:
                for g in range(rows.first, rows.first + rows.size):
                    self.pairs[start + 2 * g] -= masses[g]
                return
            at = start + interpolate(self.cells.table[cell, cell], weight)
            for g in range(rows.first, rows.first + rows.size):
                for p in range(6):
                    self.pairs[at + 2 * g + p] -= masses[g] * weight[p]

    cdef void _list_unobserved(self, int block) noexcept nogil:
        cdef int node, entry, end, other
        if self.listed == block:
            return
        self.listed = block
        self.heads[:] = -1
        for node in range(self.n_nodes):
            if self.label[node] == block:
                end = self.missing_start[node + 1]
                for entry in range(self.missing_start[node], end):
                    other = self.label[self.missing_end[entry]]
                    self.following[entry], self.owners[entry] = self.heads[other], node
                    self.heads[other] = entry


cdef Shape truncated(Shape shape, double bound) noexcept nogil:
    """Return the mean and deviation of a normal variable below ``bound``."""
    cdef double room = (bound - shape.centre) / shape.width, pull
    if room > 5:
        return shape
    if room < -5:
        return Shape(bound + shape.width / room, -shape.width / room)
    pull = sqrt(2 / M_PI) * exp(-room * room / 2) / erfc(-room * M_SQRT1_2)
    return Shape(
        shape.centre - shape.width * pull, shape.width * sqrt(1 - pull * (room + pull))
    )


cdef inline double screen(double rough, double beta, bitgen_t* bits) noexcept nogil:
    """Make the first test of a delayed acceptance (Christen and Fox 2005).

    Return what to add to the true change for the second test, which is minus infinity
    if the move has failed. A large ``rough`` change is trusted only to its logarithm.
    """
    cdef double root = 1 + fabs(beta * rough) / 2
    if rough < 0 and uniform(bits) * root * root > 1:
        return -INFINITY
    return (beta - 1) * rough - copysign(2 * log(root), rough)
