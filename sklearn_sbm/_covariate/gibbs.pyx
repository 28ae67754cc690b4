"""The Gibbs sweep of section 2.2: labels given parameters, and the reverse."""

cimport cython
from libc.math cimport INFINITY, exp, isnan, log, log1p, sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_gamma, random_standard_normal

import numpy as np

from .._core.rng cimport bitgen_of, draw_from_logits, uniform
from .._core.special cimport log_gamma
from .partition cimport Partition, log_sigmoid


cdef extern from "rows.h" nogil:
    const int SBM_ROW_BLOCK
    void sbm_sum_rows(
        const double* table, size_t stride, const int* rows, const double* weights,
        int n_rows, int width, double* out
    )

# Logs of probabilities stop here, so that sums of them keep their precision.
cdef double LOG_TINY = -700
# `polish` skips a move that the mean parameters put this far behind, in nats,
# unless the node's cluster is so small that the node itself shapes those means.
cdef double POLISH_MARGIN = 3
cdef int SMALL_CLUSTER = 30


cdef inline double log_gamma_draw(bitgen_t* bits, double shape) noexcept nogil:
    """Draw the log of a gamma variable, which itself underflows for small shapes."""
    if shape >= 1:
        return log(random_standard_gamma(bits, shape) + 1e-300)
    return log(random_standard_gamma(bits, shape + 1)) + log1p(-uniform(bits)) / shape


@cython.final
cdef class Gibbs:
    """The parameters of a partition's clusters, and the updates that use them.

    The log of equation (18) is linear in a node's counts and covariates. So the
    parameters are kept as one table with a column per slot, and a node's logits are
    a weighted sum of a few of its rows.
    """

    cdef Partition partition
    cdef object rng
    cdef bitgen_t* bits
    cdef int max_clusters
    cdef bint fixed
    cdef const unsigned char[::1] free
    cdef double[:, ::1] table
    # Where each group of rows starts. The first two have a row per side and slot.
    cdef int edge_rows, pair_rows, all_pair_rows, center_rows, square_rows
    cdef int level_rows, constant_row
    cdef int[::1] rows
    cdef double[::1] weights, logits, log_levels
    cdef double[::1] log_count, rising, rising_twice, alone

    def __init__(self, Partition partition, prior, rng, free=None):
        cdef int count, n_nodes = partition.n_nodes
        cdef double beta = partition.beta
        self.partition, self.rng, self.bits = partition, rng, bitgen_of(rng)
        self.max_clusters, self.fixed = prior.max_clusters, prior.fixed
        self.free = np.ones(n_nodes, dtype=np.uint8) if free is None else free
        self.edge_rows = 0
        self.pair_rows = partition.n_sides * partition.capacity
        self.all_pair_rows = 2 * self.pair_rows
        self.center_rows = self.all_pair_rows + partition.n_sides
        self.square_rows = self.center_rows + partition.n_numeric
        self.level_rows = self.square_rows + partition.n_numeric
        self.constant_row = self.level_rows + partition.n_levels
        width = (partition.capacity // SBM_ROW_BLOCK + 1) * SBM_ROW_BLOCK
        self.table = np.zeros((self.constant_row + 1, width))
        self.rows = np.zeros(self.constant_row + 4, dtype=np.intc)
        self.weights = np.zeros(self.constant_row + 4)
        self.logits = np.zeros(width)
        self.log_levels = np.zeros(partition.n_levels + 1)

        self.log_count, self.rising, self.rising_twice, self.alone = np.empty(
            (4, n_nodes + 1)
        )
        with nogil:
            for count in range(n_nodes + 1):
                self.log_count[count] = log(count) if count else -INFINITY
                self.rising[count] = log_gamma(beta + count) - log_gamma(beta)
                self.rising_twice[count] = (
                    log_gamma(2 * beta + count) - log_gamma(2 * beta)
                )
            self._score_nodes_alone()

    cdef void _score_nodes_alone(self) noexcept nogil:
        """Set log(alpha g({i} | x)), less the terms that all logits leave out."""
        cdef int node, entry, column
        cdef double total, zeros = self.partition.log_concentration
        for column in range(self.partition.n_numeric):
            zeros += self._value_alone(column, 0)
        for node in range(self.partition.n_nodes):
            total = zeros
            for entry in range(
                self.partition.value_start[node], self.partition.value_start[node + 1]
            ):
                column = self.partition.value_column[entry]
                total -= self._value_alone(column, 0)
                if not isnan(self.partition.value[entry]):
                    total += self._value_alone(column, self.partition.value[entry])
            for column in range(self.partition.n_categorical):
                if self.partition.level[node, column] >= 0:
                    total -= log(
                        self.partition.level_start[column + 1]
                        - self.partition.level_start[column]
                    )
            self.alone[node] = total

    cdef inline double _value_alone(self, int column, double value) noexcept nogil:
        cdef double variance = self.partition.center_variance
        cdef double excess = value - self.partition.center_mean[column]
        return 0.5 * (
            value * value - excess * excess / (1 + variance) - log1p(variance)
        )

    def update_parameters(self, bint draw=True):
        """Draw all parameters given the labels, or set them to their means."""
        with nogil:
            self._update_parameters(draw)

    def parameters(self):
        """Return the connectivity, the centres and the category probabilities."""
        cdef int slots = self.partition.n_slots
        table = np.asarray(self.table)[:, :slots]
        log_rate = table[self.edge_rows:self.edge_rows + slots]
        if not self.partition.poisson:
            log_rate = np.minimum(
                log_rate + table[self.pair_rows:self.pair_rows + slots], 0
            )
        return (
            np.exp(log_rate).T,
            table[self.center_rows:self.square_rows].T.copy(),
            np.exp(table[self.level_rows:self.constant_row]).T,
        )

    def sweep(self):
        """Draw each label in turn, given the parameters."""
        cdef int node, choice, width
        with nogil:
            for node in range(self.partition.n_nodes):
                if self._is_pinned(node):
                    continue
                width = self._set_logits(node)
                choice = draw_from_logits(self.bits, &self.logits[0], width)
                if choice == self.partition.n_slots:
                    self._open_cluster(node, True)
                elif choice != self.partition.label[node]:
                    self._move(node, choice)

    def measure(self, float[:, ::1] marginals):
        """Sweep within the present clusters, adding each conditional to its row.

        Return minus the log probability of the draws, and their summed entropy.
        """
        cdef int node, slot, choice, slots = self.partition.n_slots
        cdef double top, total, point, surprise = 0, entropy = 0
        cdef double* logits = &self.logits[0]
        cdef double* weights = &self.weights[0]
        if marginals.shape[0] != self.partition.n_nodes or marginals.shape[1] < slots:
            raise ValueError("marginals needs a row per node and a column per slot.")
        with nogil:
            for node in range(self.partition.n_nodes):
                choice = self.partition.label[node]
                if self.partition.size[choice] == 1:
                    marginals[node, choice] += 1
                    continue
                self._set_logits(node)
                top, total = -INFINITY, 0
                for slot in range(slots):
                    top = max(top, logits[slot])
                for slot in range(slots):
                    logits[slot] -= top
                    weights[slot] = exp(logits[slot]) if logits[slot] > -15 else 0
                    total += weights[slot]
                point, top = uniform(self.bits) * total, log(total)
                for slot in range(slots):
                    if weights[slot] > 0:
                        marginals[node, slot] += weights[slot] / total
                        entropy += weights[slot] / total * (top - logits[slot])
                        choice = slot if point >= 0 else choice
                        point -= weights[slot]
                surprise += top - logits[choice]
                if choice != self.partition.label[node]:
                    self._move(node, choice)
        return surprise, entropy

    def polish(self):
        """Move single nodes where that raises the log posterior; count the moves."""
        cdef int node, slot, source, best, spare, width, n_moves = 0
        cdef double* logits = &self.logits[0]
        cdef double stay, leave
        with nogil:
            self._update_parameters(False)
            for node in range(self.partition.n_nodes):
                if self._is_pinned(node):
                    continue
                width = self._set_logits(node)
                source, best = self.partition.label[node], -1
                for slot in range(self.partition.n_slots):
                    if slot != source and self.partition.size[slot] and (
                        best < 0 or logits[slot] > logits[best]
                    ):
                        best = slot
                leave = logits[best] if best >= 0 else -INFINITY
                if width > self.partition.n_slots:
                    leave = max(leave, logits[width - 1])
                if (
                    leave < logits[source] - POLISH_MARGIN
                    and self.partition.size[source] > SMALL_CLUSTER
                ):
                    continue

                # From a cluster of its own, each choice of the node is a merge.
                spare = self.partition.empty_slot()
                slot = self.partition.n_slots
                self.partition.move_counted(node, spare)
                stay = self.partition.gain(spare, source) + 1e-6
                leave = self.partition.gain(spare, best) if best >= 0 else -INFINITY
                self.partition.move(node, source)
                self.partition.n_slots = slot
                self.partition.count_neighbors(node)
                if width > slot and max(stay, leave) < 0:
                    self._open_cluster(node, False)
                    n_moves += 1
                elif leave > stay:
                    self._move(node, best)
                    n_moves += 1
            self.partition.close_gaps()
        return n_moves

    cdef inline bint _is_pinned(self, int node) noexcept nogil:
        return not self.free[node] or (
            self.fixed and self.partition.size[self.partition.label[node]] == 1
        )

    cdef int _set_logits(self, int node) noexcept nogil:
        """Set the node's logit for each slot, then for a new cluster; count them."""
        cdef int side, slot, entry, column, first, n_rows = 1
        cdef int slots = self.partition.n_slots, own = self.partition.label[node]
        cdef int last = self.partition.n_sides - 1
        cdef double weight, value
        cdef int* rows = &self.rows[0]
        cdef int* edges
        cdef int* size = &self.partition.size[0]
        cdef double* weights = &self.weights[0]
        cdef double* logits = &self.logits[0]
        self.partition.count_neighbors(node)
        rows[0], weights[0] = self.constant_row, 1
        for side in range(last + 1):
            first = side * self.partition.capacity
            edges = &self.partition.node_edges[side, 0]
            for slot in range(slots):
                rows[n_rows] = self.edge_rows + first + slot
                weights[n_rows] = edges[slot]
                n_rows += edges[slot] != 0
            # All pairs, less the node's pair with itself and the unobserved ones.
            weight = self.partition.weight[side, node]
            rows[n_rows], weights[n_rows] = self.all_pair_rows + side, weight
            rows[n_rows + 1] = self.pair_rows + first + own
            weights[n_rows + 1] = -weight * self.partition.weight[last - side, node]
            n_rows += 2
            if self.partition.has_missing:
                for slot in range(slots):
                    rows[n_rows] = self.pair_rows + first + slot
                    weights[n_rows] = -weight * self.partition.node_missing[side, slot]
                    n_rows += weights[n_rows] != 0
        for entry in range(
            self.partition.value_start[node], self.partition.value_start[node + 1]
        ):
            column = self.partition.value_column[entry]
            value = self.partition.value[entry]
            if isnan(value):
                # Cancel this column's share of the constant row.
                rows[n_rows], weights[n_rows] = self.square_rows + column, 1
            else:
                rows[n_rows], weights[n_rows] = self.center_rows + column, value
            n_rows += 1
        for column in range(self.partition.n_categorical):
            entry = self.partition.level[node, column]
            rows[n_rows], weights[n_rows] = self.level_rows + entry, 1
            n_rows += entry >= 0
        sbm_sum_rows(
            &self.table[0, 0], self.table.shape[1], rows, weights, n_rows, slots, logits
        )
        for slot in range(slots):
            logits[slot] += self.log_count[size[slot] - (slot == own)]
        if self.fixed or (
            self.partition.n_clusters == self.max_clusters and size[own] > 1
        ):
            return slots
        logits[slots] = self.alone[node] + self._edges_alone(node)
        return slots + 1

    cdef inline double _edges_alone(self, int node) noexcept nogil:
        """Return the log probability of the node's edges from a new cluster."""
        cdef int side, other, slot, edges, pairs, own = self.partition.label[node]
        cdef double exposure, total = 0, beta = self.partition.beta
        cdef double log_beta = log(beta) if self.partition.poisson else 0
        cdef const int* size = &self.partition.size[0]
        cdef const double* rising = &self.rising[0]
        for side in range(self.partition.n_sides):
            other = self.partition.n_sides - 1 - side
            for slot in range(self.partition.n_slots):
                edges = self.partition.node_edges[side, slot]
                if self.partition.poisson:
                    exposure = self.partition.weight[side, node] * max(
                        self.partition.total_weight[other, slot]
                        - self.partition.node_missing[side, slot]
                        - (slot == own) * self.partition.weight[other, node],
                        0,
                    )
                    total += (
                        rising[edges]
                        + beta * log_beta
                        - (beta + edges) * log(beta + exposure)
                    )
                else:
                    pairs = size[slot] - (slot == own)
                    if self.partition.has_missing:
                        pairs -= <int> self.partition.node_missing[side, slot]
                    total += (
                        rising[edges] + rising[pairs - edges] - self.rising_twice[pairs]
                    )
        return total

    cdef void _move(self, int node, int target) noexcept nogil:
        cdef int side, slot, first, source = self.partition.label[node]
        cdef double weight
        self.partition.move_counted(node, target)
        for side in range(self.partition.n_sides):
            first = self.pair_rows + side * self.partition.capacity
            weight = self.partition.weight[self.partition.n_sides - 1 - side, node]
            for slot in range(self.partition.n_slots):
                self.table[self.all_pair_rows + side, slot] += weight * (
                    self.table[first + target, slot] - self.table[first + source, slot]
                )

    cdef void _open_cluster(self, int node, bint draw) noexcept nogil:
        """Put the node alone, with parameters from their posterior given the node."""
        cdef int other, slot = self.partition.label[node]
        if self.partition.size[slot] > 1:
            slot = self.partition.empty_slot()
            self.partition.move_counted(node, slot)
        self._update_covariates(slot, draw)
        for other in range(self.partition.n_slots):
            self._update_block(slot, other, draw)
            if self.partition.n_sides == 2 and other != slot:
                self._update_block(other, slot, draw)
        self._sum_pairs()

    cdef void _update_parameters(self, bint draw) noexcept nogil:
        cdef int first, second
        self.partition.close_gaps()
        for first in range(self.partition.n_slots):
            self._update_covariates(first, draw)
            for second in range(
                first if self.partition.n_sides == 1 else 0, self.partition.n_slots
            ):
                self._update_block(first, second, draw)
        self._sum_pairs()

    cdef void _update_block(self, int first, int second, bint draw) noexcept nogil:
        cdef double per_edge, per_pair, beta = self.partition.beta
        cdef double edges = self.partition.block_edges[first, second]
        cdef double exposure = self.partition.exposure(first, second)
        cdef int mirror = (self.partition.n_sides - 1) * self.partition.capacity + first
        if not draw:
            per_edge, per_pair = self.partition.mean_terms(first, second)
        elif self.partition.poisson:
            per_edge = log_gamma_draw(self.bits, edges + beta) - log(exposure + beta)
            per_edge = max(per_edge, LOG_TINY)
            per_pair = -exp(per_edge)
        else:
            per_edge = log_gamma_draw(self.bits, edges + beta)
            per_edge -= log_gamma_draw(self.bits, exposure - edges + beta)
            per_edge = min(max(per_edge, LOG_TINY), -LOG_TINY)
            per_pair = log_sigmoid(-per_edge)
        self.table[self.edge_rows + second, first] = per_edge
        self.table[self.pair_rows + second, first] = per_pair
        self.table[self.edge_rows + mirror, second] = per_edge
        self.table[self.pair_rows + mirror, second] = per_pair

    cdef void _update_covariates(self, int slot, bint draw) noexcept nogil:
        cdef int column, level, start, stop
        cdef double center, top, total = 0
        cdef double* logs = &self.log_levels[0]
        for column in range(self.partition.n_numeric):
            center = self.partition.center(column, slot)
            if draw:
                center += random_standard_normal(self.bits) / sqrt(
                    self.partition.center_precision(column, slot)
                )
            self.table[self.center_rows + column, slot] = center
            self.table[self.square_rows + column, slot] = 0.5 * center * center
            total -= 0.5 * center * center
        self.table[self.constant_row, slot] = total

        if not draw:
            self.partition.mean_log_levels(slot, logs)
        for column in range(self.partition.n_categorical if draw else 0):
            start = self.partition.level_start[column]
            stop = self.partition.level_start[column + 1]
            top, total = -INFINITY, 0
            for level in range(start, stop):
                logs[level] = log_gamma_draw(
                    self.bits,
                    self.partition.level_count[slot, level]
                    + self.partition.category_prior,
                )
                top = max(top, logs[level])
            for level in range(start, stop):
                total += exp(logs[level] - top)
            total = log(total)
            for level in range(start, stop):
                logs[level] = max(logs[level] - top - total, LOG_TINY)
        for level in range(self.partition.n_levels):
            self.table[self.level_rows + level, slot] = logs[level]

    cdef void _sum_pairs(self) noexcept nogil:
        """Set each slot's log likelihood of no edge from a node of unit weight."""
        cdef int side, slot, sides = self.partition.n_sides
        for side in range(sides):
            for slot in range(self.partition.n_slots):
                self.rows[slot] = self.pair_rows + side * self.partition.capacity + slot
            sbm_sum_rows(
                &self.table[0, 0],
                self.table.shape[1],
                &self.rows[0],
                &self.partition.total_weight[sides - 1 - side, 0],
                self.partition.n_slots,
                self.partition.n_slots,
                &self.table[self.all_pair_rows + side, 0],
            )
