"""One node's mini-batch, and unbiased estimates of its log-likelihood from it."""

from libc.math cimport exp, log, logf
from libc.string cimport memcpy, memset

from .._core.rng cimport bitgen_of, uniform, uniform_index
from .network cimport Network
from .rows cimport (
    Pair,
    add_row,
    dot,
    no_link,
    pair_terms,
    prefetch,
    prefetch_row,
    smaller,
)

import numpy as np

from .network import aligned_zeros

# Without a limit, a node draws this many non-links more than it has links.
cdef int EXTRA_NONLINKS = 8
# The share of those drawn from all nodes, which leaves no pair out of reach.
cdef double FROM_ALL = 0.25


cdef class Batch:
    """The links and a weighted sample of the non-links of one row at a time.

    The sum of log(1 - p) over the non-links is estimated as minus the table's sum of
    p, plus a weighted sample of what that leaves over. Taking the links and the
    sample out of a copy of the table does both at once.

    A limit of 0 means all links, or a number of non-links that suits the degree.
    That number is multiplied by ``effort``.
    """

    def __init__(
        self, Network network, edges, missing, int link_limit, int nonlink_limit, rng,
        int effort=1,
    ):
        self.network = network
        self.edge_start, self.edge_end = edges.indptr, edges.indices
        self.missing_start, self.missing_end = missing.indptr, missing.indices
        self.link_limit, self.nonlink_limit = link_limit, nonlink_limit
        self.effort = effort
        self.set_generator(rng)
        self.seen = np.zeros(network.n_nodes, dtype=np.longlong)

        cdef int most = np.diff(edges.indptr).max(), width = network.width
        self.links = np.empty(most + 1, dtype=np.int32)
        self.link_gain = np.empty(most + 1, dtype=np.float32)
        self.counts = aligned_zeros(width)
        # Each urn may round its share of the sample up.
        room = effort * <object> (nonlink_limit or most + EXTRA_NONLINKS)
        room += network.n_clusters + 2
        room = min(room, network.n_nodes) if network.tabulated else network.n_nodes
        self.nonlinks = np.empty(room + 1, dtype=np.int32)
        self.weights = np.ones(room)
        self.urns = np.empty(network.n_clusters + 1, dtype=np.int32)
        self.rates = np.empty(network.n_clusters + 1, dtype=np.float32)
        self.knot_nodes = np.zeros_like(network.knot_nodes)
        self.knot_rows = aligned_zeros(network.knot_rows.shape[0], width)

        # Two sides hold the terms at the present r and at a proposed one.
        self.excess = aligned_zeros(2, room, width)
        self.rest = np.zeros((2, room))
        self.knot_excess = aligned_zeros(2, width)
        self.spare = aligned_zeros(width)
        self.slope = aligned_zeros(width)

    def set_generator(self, rng):
        """Draw from ``rng`` from now on."""
        self.bits = bitgen_of(rng)
        self.rng = rng

    cdef void open(self, int row, int node) noexcept nogil:
        """Start on a row, which is that of fitted ``node``, or of a new one if -1."""
        cdef int at, other, swap, first = self.edge_start[row]
        cdef int n_knots = self.network.n_knots
        self.visit += 1
        memcpy(
            &self.knot_rows[0, 0], &self.network.knot_rows[0, 0],
            n_knots * self.network.width * sizeof(float),
        )
        memcpy(
            &self.knot_nodes[0], &self.network.knot_nodes[0], n_knots * sizeof(double)
        )
        self.degree = self.n_links = self.edge_start[row + 1] - first
        for at in range(self.degree):
            other = self.edge_end[first + at]
            prefetch_row(self.network.width, &self.network.rows[other, 0])
            self.links[at] = other
            self.seen[other] = self.visit
        self.link_weight = 1
        if 0 < self.link_limit < self.degree:
            self.n_links = self.link_limit
            self.link_weight = self.degree / <double> self.n_links
            for at in range(self.n_links):
                swap = at + uniform_index(self.bits, self.degree - at)
                self.links[at], self.links[swap] = self.links[swap], self.links[at]
        for at in range(self.n_links):
            self._leave_out(self.links[at], self.link_weight)
        for at in range(self.missing_start[row], self.missing_start[row + 1]):
            self._leave_out(self.missing_end[at], 1)
        if node >= 0:
            self._leave_out(node, 1)

    cdef void _leave_out(self, int node, double weight) noexcept nogil:
        self.seen[node] = self.visit
        if self.network.tabulated:
            self.network.tabulate(
                node, -weight, &self.knot_rows[0, 0], &self.knot_nodes[0]
            )

    cdef void assign_links(self, const float* own, int home, double r) noexcept nogil:
        """Draw the term of p that made each link: delta, or a community's excess.

        The expected ``counts`` are ``own`` times the links' gradient in it.
        """
        cdef int at, k, other, cause, width = self.network.width
        cdef double odds = exp(r), left, term
        cdef float* excess = &self.spare[0]
        cdef Pair pair
        memset(&self.counts[0], 0, width * sizeof(float))
        for at in range(self.n_links):
            other = self.links[at]
            pair_terms(
                width, own, &self.network.rows[other, 0], &self.network.gain[0],
                odds * self.network.odds[other], excess, &self.slope[0], &pair,
            )
            left = uniform(self.bits) * (pair.delta + pair.excess) - pair.delta
            self.link_gain[at] = 0
            if left < 0:
                continue
            # Most links lie in the node's main community, which saves the search.
            cause = home
            left -= own[home] * excess[home]
            if left >= 0:
                excess[home] = 0
                for k in range(width):
                    term = own[k] * excess[k]
                    if term > left:
                        cause = k
                        break
                    left -= term
            self.counts[cause] += self.link_weight
            self.link_gain[at] = self.network.gain[cause]

    cdef void draw_nonlinks(self, const float* emphasis) noexcept nogil:
        """Sample each urn systematically, in proportion to its ``emphasis``."""
        self.n_nonlinks = 0
        if not self.network.tabulated:
            self._list_nonlinks()
            return
        cdef int at, urn, other, n_urns = 0, n_clusters = self.network.n_clusters
        cdef double wanted = self.nonlink_limit or self.degree + EXTRA_NONLINKS
        cdef double total = 0, share, position, stride, missed
        cdef int count = 0
        cdef int* nonlinks = &self.nonlinks[0]
        cdef int* urns = &self.urns[0]
        cdef float* rates = &self.rates[0]
        cdef long long* seen = &self.seen[0]
        cdef long long visit = self.visit
        cdef Py_ssize_t size
        cdef const int* tickets
        cdef const unsigned char* held
        wanted *= self.effort
        for urn in range(n_clusters):
            total += emphasis[urn]
        for urn in range(n_clusters + 1):
            if urn == n_clusters:
                share = FROM_ALL if total > 0 else 1
            elif emphasis[urn] > 0.01 * total:
                share = (1 - FROM_ALL) * emphasis[urn] / total
            else:
                continue
            size = self.network.urn_start[urn + 1] - self.network.urn_start[urn]
            if size == 0:
                continue
            tickets = &self.network.tickets[self.network.urn_start[urn]]
            stride = max(size / (share * wanted), 1)
            urns[n_urns], rates[n_urns] = urn, 1 / stride
            n_urns += 1
            position = stride * uniform(self.bits)
            while position < size:
                other = tickets[<Py_ssize_t> position]
                position += stride
                # Written without a branch, which could not be predicted.
                nonlinks[count] = other
                count += seen[other] != visit
                seen[other] = visit
        self.n_nonlinks = count
        for at in range(count):
            prefetch(&self.network.n_tickets[nonlinks[at], 0])
            prefetch_row(self.network.width, &self.network.rows[nonlinks[at], 0])

        # Horvitz and Thompson's weight: one over the chance that any urn gave it.
        for at in range(count):
            held = &self.network.n_tickets[nonlinks[at], 0]
            missed = 1
            for urn in range(n_urns):
                missed *= 1 - <double> smaller(held[urns[urn]] * rates[urn], 1)
            self.weights[at] = 1 / (1 - missed)
            self._leave_out(nonlinks[at], self.weights[at])

    cdef void _list_nonlinks(self) noexcept nogil:
        cdef int other
        for other in range(self.network.n_nodes):
            if self.seen[other] != self.visit:
                self.nonlinks[self.n_nonlinks] = other
                self.n_nonlinks += 1

    cdef Terms link_terms(self, double r) noexcept nogil:
        """Sum over the links as assigned, up to a constant.

        With o the odds of delta and g the gain, an excess is proportional to
        o / ((1 + o) (1 + o g)), and delta is the same with g = 0.
        """
        cdef int at
        cdef double own_odds = exp(r), odds, inside, both, product = 1
        cdef Terms terms = Terms(self.n_links * r, 0)
        for at in range(self.n_links):
            odds = own_odds * self.network.odds[self.links[at]]
            inside = odds * self.link_gain[at]
            both = (1 + odds) * (1 + inside)
            terms.slope += (1 - odds * inside) / both
            product *= both
            if product > 1e150:
                terms.value -= log(product)
                product = 1
        terms.value = self.link_weight * (terms.value - log(product))
        terms.slope *= self.link_weight
        return terms

    cdef Terms nonlink_terms(
        self, const float* own, double r, int side, float* q_slope
    ) noexcept nogil:
        """Sum over the non-links; add the gradient in q to ``q_slope``, if given."""
        cdef int at, other, width = self.network.width
        cdef const float* gain = &self.network.gain[0]
        cdef float* slope = &self.slope[0]
        cdef double odds = exp(r), chance, weight
        cdef Terms terms = Terms(0, 0)
        cdef Pair pair
        for at in range(self.n_nonlinks):
            other = self.nonlinks[at]
            pair_terms(
                width, own, &self.network.rows[other, 0], gain,
                odds * self.network.odds[other], &self.excess[side, at, 0], slope,
                &pair,
            )
            self.rest[side, at] = pair.rest
            chance = no_link(pair.rest, pair.excess)
            weight = self.weights[at] / chance
            terms.value += self.weights[at] * logf(max(chance, 1e-37))
            terms.slope -= weight * (pair.delta * pair.rest + pair.excess_slope)
            if q_slope != NULL:
                add_row(width, -min(weight, 1e30), slope, q_slope)

        memset(&self.knot_excess[side, 0], 0, width * sizeof(float))
        # Knot 0 has odds 0, and adds nothing.
        for at in range(1, self.network.n_knots):
            pair_terms(
                width, own, &self.knot_rows[at, 0], gain, odds * self.network.knots[at],
                &self.spare[0], slope, &pair,
            )
            weight = self.knot_nodes[at] * pair.delta
            terms.value -= weight + pair.excess
            terms.slope -= weight * pair.rest + pair.excess_slope
            add_row(width, 1, &self.spare[0], &self.knot_excess[side, 0])
            if q_slope != NULL:
                add_row(width, -1, slope, q_slope)
        return terms

    cdef void nonlink_cost(
        self, const float* own, int side, float* cost
    ) noexcept nogil:
        """Write minus the non-links' gradient in the membership, at ``own``."""
        cdef int at, width = self.network.width
        cdef const float* excess
        cdef double chance
        memcpy(cost, &self.knot_excess[side, 0], width * sizeof(float))
        for at in range(self.n_nonlinks):
            excess = &self.excess[side, at, 0]
            chance = no_link(self.rest[side, at], dot(width, own, excess))
            add_row(width, min(self.weights[at] / chance, 1e30), excess, cost)

    cdef double nonlink_change(
        self, const float* own, const float* new, int side
    ) noexcept nogil:
        """Return what the non-links' sum gains if ``new`` replaces ``own``."""
        cdef int at, width = self.network.width
        cdef const float* excess = &self.knot_excess[side, 0]
        cdef double rest, change = dot(width, own, excess) - dot(width, new, excess)
        for at in range(self.n_nonlinks):
            excess, rest = &self.excess[side, at, 0], self.rest[side, at]
            change += self.weights[at] * logf(
                no_link(rest, dot(width, new, excess))
                / no_link(rest, dot(width, own, excess))
            )
        return change
