"""A partition, its sufficient statistics, and its collapsed log posterior."""

cimport cython
from libc.math cimport isnan, log, log1p
from libc.string cimport memset

import numpy as np

from .._core.special cimport log_gamma


@cython.final
cdef class Partition:
    """The labels of the nodes, with every count that the posterior depends on.

    ``block_edges`` is M of equation (21). `exposure` is its N, with each pair
    weighted by its nodes' weights, which are 1 without degree correction.
    """

    def __init__(self, pairs, features, prior, labels):
        cdef int node
        cdef const int[::1] start = np.ascontiguousarray(labels, dtype=np.intc)
        self.n_sides = pairs.weight.shape[0]
        self.n_nodes = pairs.weight.shape[1]
        self.poisson = pairs.poisson
        self.edge_start, self.edge_end = pairs.edge_start, pairs.edge_end
        self.missing_start, self.missing_end = pairs.missing_start, pairs.missing_end
        self.has_missing = pairs.missing_end.size > 0
        self.weight = pairs.weight

        self.value_start = features.values.indptr
        self.value_column = features.values.indices
        self.value, self.center_mean = features.values.data, features.center_mean
        self.level, self.level_start = features.levels, features.level_start
        self.n_numeric = features.values.shape[1]
        self.n_categorical = features.levels.shape[1]
        self.n_levels = self.level_start[self.n_categorical]

        self.log_concentration = log(prior.concentration)
        self.beta = prior.beta
        self.center_variance = prior.center_variance
        self.category_prior = prior.category_prior
        self.block_constant = 0
        self.block_constant = -self.block_score(0, 1e-300)

        # One spare slot serves proposals, and the last always stays empty.
        self.capacity = slots = prior.max_clusters + 2
        if start.shape[0] != self.n_nodes or not (
            0 <= np.min(labels) <= np.max(labels) < prior.max_clusters
        ):
            raise ValueError("Each node needs a label from 0 to max_clusters - 1.")
        self.size = np.zeros(slots, dtype=np.intc)
        self.block_edges = np.zeros((slots, slots))
        self.block_missing = np.zeros((slots, slots))
        self.total_weight = np.zeros((self.n_sides, slots))
        self.self_weight = np.zeros(slots)
        self.value_sum = np.zeros((slots, self.n_numeric))
        self.value_missing = np.zeros((slots, self.n_numeric), dtype=np.intc)
        self.level_count = np.zeros((slots, self.n_levels), dtype=np.intc)
        self.node_edges = np.zeros((self.n_sides, slots), dtype=np.intc)
        self.node_missing = np.zeros((self.n_sides, slots))

        # Nodes wait in the last slot, which no count reads, until they are added.
        self.label = np.full(self.n_nodes, slots - 1, dtype=np.intc)
        self.n_slots = np.max(labels) + 1
        with nogil:
            for node in range(self.n_nodes):
                self.count_neighbors(node)
                self._count(node, start[node], 1)
                self.label[node] = start[node]
            self.close_gaps()

    @property
    def labels(self):
        """The slot of each node. The next move changes this array."""
        return np.asarray(self.label)

    def assign(self, const int[::1] labels):
        """Move each node to its label, which must be below ``max_clusters``."""
        cdef int node
        with nogil:
            for node in range(self.n_nodes):
                self.move(node, labels[node])

    def compact(self):
        """Renumber the clusters from 0 to K - 1."""
        with nogil:
            self.close_gaps()

    def log_posterior(self):
        """Return the log posterior, up to a constant, with parameters integrated."""
        cdef int first, second
        cdef double total = 0
        with nogil:
            for first in range(self.n_slots):
                total += self.cluster_score(first, self.capacity - 1)
                for second in range(first if self.n_sides == 1 else 0, self.n_slots):
                    total += self.block_score(
                        self.block_edges[first, second], self.exposure(first, second)
                    )
        return total

    def merge_gains(self, int first):
        """Return the change in log posterior from a merge with each earlier slot."""
        cdef int second
        cdef double[::1] gains = np.empty(first)
        with nogil:
            for second in range(first):
                gains[second] = self.gain(first, second)
        return np.asarray(gains)

    cdef void count_neighbors(self, int node) noexcept nogil:
        cdef int side, entry, other
        cdef Py_ssize_t last
        cdef int* edges
        cdef const int* ends
        cdef const int* label = &self.label[0]
        for side in range(self.n_sides):
            edges = &self.node_edges[side, 0]
            memset(edges, 0, self.n_slots * sizeof(int))
            if self.edge_start[side, node] < self.edge_start[side, node + 1]:
                ends = &self.edge_end[side, 0]
                last = self.edge_end.shape[1] - 1
                for entry in range(
                    self.edge_start[side, node], self.edge_start[side, node + 1]
                ):
                    # The labels of a large graph outgrow the cache, so ask early.
                    prefetch(label + ends[min(entry + <Py_ssize_t> 40, last)])
                    edges[label[ends[entry]]] += 1
            if self.has_missing:
                memset(&self.node_missing[side, 0], 0, self.n_slots * sizeof(double))
                for entry in range(
                    self.missing_start[side, node], self.missing_start[side, node + 1]
                ):
                    other = self.missing_end[side, entry]
                    self.node_missing[side, label[other]] += (
                        self.weight[self.n_sides - 1 - side, other]
                    )

    cdef void move(self, int node, int target) noexcept nogil:
        if self.label[node] != target:
            self.count_neighbors(node)
            self.move_counted(node, target)

    cdef void move_counted(self, int node, int target) noexcept nogil:
        """Move the node that `count_neighbors` saw last."""
        cdef int source = self.label[node]
        self._count(node, source, -1)
        if self.size[source] == 0:
            self._clear(source)
        self._count(node, target, 1)
        self.label[node] = target
        self.n_slots = max(self.n_slots, target + 1)

    cdef void _count(self, int node, int slot, int sign) noexcept nogil:
        """Add a node to the statistics of a slot, or take it out."""
        cdef int other, side, entry, column
        cdef int last = self.n_sides - 1
        cdef bint undirected = last == 0
        cdef double value
        for other in range(self.n_slots):
            self.block_edges[slot, other] += sign * self.node_edges[0, other]
            self.block_edges[other, slot] += sign * self.node_edges[last, other]
        if undirected and slot < self.n_slots:
            self.block_edges[slot, slot] -= sign * self.node_edges[0, slot]
        if self.has_missing:
            for other in range(self.n_slots):
                self.block_missing[slot, other] += (
                    sign * self.weight[0, node] * self.node_missing[0, other]
                )
                if other != slot or not undirected:
                    self.block_missing[other, slot] += (
                        sign * self.weight[last, node] * self.node_missing[last, other]
                    )

        self.n_clusters -= self.size[slot] > 0
        self.size[slot] += sign
        self.n_clusters += self.size[slot] > 0
        for side in range(self.n_sides):
            self.total_weight[side, slot] += sign * self.weight[side, node]
        self.self_weight[slot] += sign * self.weight[0, node] * self.weight[last, node]

        for entry in range(self.value_start[node], self.value_start[node + 1]):
            column, value = self.value_column[entry], self.value[entry]
            if isnan(value):
                self.value_missing[slot, column] += sign
            else:
                self.value_sum[slot, column] += sign * value
        for column in range(self.n_categorical):
            if self.level[node, column] >= 0:
                self.level_count[slot, self.level[node, column]] += sign

    cdef void _clear(self, int slot) noexcept nogil:
        """Drop the rounding errors that an emptied slot holds."""
        cdef int other
        self.self_weight[slot] = 0
        for other in range(self.n_sides):
            self.total_weight[other, slot] = 0
        for other in range(self.n_slots):
            self.block_missing[slot, other] = self.block_missing[other, slot] = 0
        for other in range(self.n_numeric):
            self.value_sum[slot, other] = 0

    cdef int empty_slot(self) noexcept nogil:
        cdef int slot = 0
        while self.size[slot] > 0:
            slot += 1
        return slot

    cdef void close_gaps(self) noexcept nogil:
        cdef int slot, node, target
        for slot in range(self.n_clusters, self.n_slots):
            target = self.empty_slot()
            node = 0
            while self.size[slot] > 0:
                if self.label[node] == slot:
                    self.move(node, target)
                node += 1
        self.n_slots = self.n_clusters

    cdef double exposure(self, int first, int second) noexcept nogil:
        """Return the weight of the observed pairs from one slot to another."""
        cdef double total = (
            self.total_weight[0, first] * self.total_weight[self.n_sides - 1, second]
        )
        if first == second:
            total = (total - self.self_weight[first]) * self.n_sides / 2
        return max(total - self.block_missing[first, second], 0)

    cdef double block_score(self, double edges, double exposure) noexcept nogil:
        """Return a block's log likelihood, with its parameter integrated out."""
        if exposure == 0:
            return 0
        cdef double total = self.block_constant + log_gamma(edges + self.beta)
        if self.poisson:
            return total - (edges + self.beta) * log(exposure + self.beta)
        return (
            total
            + log_gamma(exposure - edges + self.beta)
            - log_gamma(exposure + 2 * self.beta)
        )

    cdef double cluster_score(self, int first, int second) noexcept nogil:
        """Return log c(S) + log g(S | x) of equation (1) for the union of two slots."""
        cdef int size = self.size[first] + self.size[second]
        if size == 0:
            return 0
        cdef int column, level, count, observed
        cdef double excess, mass
        cdef double variance = self.center_variance, gamma = self.category_prior
        cdef double complete = log1p(size * variance), unseen = log_gamma(gamma)
        cdef double total = self.log_concentration + log_gamma(size)
        for column in range(self.n_numeric):
            observed = (
                size
                - self.value_missing[first, column]
                - self.value_missing[second, column]
            )
            excess = (
                self.value_sum[first, column]
                + self.value_sum[second, column]
                - observed * self.center_mean[column]
            )
            total += 0.5 * excess * excess / (observed + 1 / variance)
            total -= 0.5 * (
                complete if observed == size else log1p(observed * variance)
            )
        for column in range(self.n_categorical):
            observed = 0
            for level in range(self.level_start[column], self.level_start[column + 1]):
                count = self.level_count[first, level] + self.level_count[second, level]
                if count:
                    observed += count
                    total += log_gamma(count + gamma) - unseen
            mass = gamma * (self.level_start[column + 1] - self.level_start[column])
            total += log_gamma(mass) - log_gamma(mass + observed)
        return total

    cdef double gain(self, int first, int second) noexcept nogil:
        """Return the change in log posterior from a merge of two slots."""
        cdef int other, side, row, column, part, nowhere = self.capacity - 1
        cdef double edges, exposure, joint_edges, joint_exposure
        cdef double total = (
            self.cluster_score(first, second)
            - self.cluster_score(first, nowhere)
            - self.cluster_score(second, nowhere)
        )
        for other in range(self.n_slots):
            if other == first or other == second:
                continue
            for side in range(self.n_sides):
                joint_edges = joint_exposure = 0
                for part in range(2):
                    row, column = second if part else first, other
                    if side:
                        row, column = column, row
                    edges = self.block_edges[row, column]
                    exposure = self.exposure(row, column)
                    total -= self.block_score(edges, exposure)
                    joint_edges += edges
                    joint_exposure += exposure
                total += self.block_score(joint_edges, joint_exposure)

        # The blocks within the union: the fourth exists only in a directed graph.
        joint_edges = joint_exposure = 0
        for part in range(2 + self.n_sides):
            row = second if part % 2 else first
            column = second if part == 1 or part == 2 else first
            edges, exposure = self.block_edges[row, column], self.exposure(row, column)
            total -= self.block_score(edges, exposure)
            joint_edges += edges
            joint_exposure += exposure
        return total + self.block_score(joint_edges, joint_exposure)

    cdef double center_precision(self, int column, int slot) noexcept nogil:
        return (
            self.size[slot] - self.value_missing[slot, column]
            + 1 / self.center_variance
        )

    cdef double center(self, int column, int slot) noexcept nogil:
        """Return the posterior mean of a cluster's centre."""
        return (
            self.value_sum[slot, column]
            + self.center_mean[column] / self.center_variance
        ) / self.center_precision(column, slot)

    cdef (double, double) mean_terms(self, int first, int second) noexcept nogil:
        """Return the log likelihood per edge and per unit of exposure in a block.

        Both are taken at the posterior mean of the block's parameter.
        """
        cdef double edges = self.block_edges[first, second]
        cdef double exposure = self.exposure(first, second)
        cdef double rate, absent
        if self.poisson:
            rate = (edges + self.beta) / (exposure + self.beta)
            return log(rate), -rate
        absent = exposure - edges + self.beta
        return log((edges + self.beta) / absent), log(
            absent / (exposure + 2 * self.beta)
        )

    cdef void mean_log_levels(self, int slot, double* out) noexcept nogil:
        """Write the log of the posterior mean probability of each category."""
        cdef int column, level
        cdef double total
        for column in range(self.n_categorical):
            total = 0
            for level in range(self.level_start[column], self.level_start[column + 1]):
                out[level] = self.level_count[slot, level] + self.category_prior
                total += out[level]
            for level in range(self.level_start[column], self.level_start[column + 1]):
                out[level] = log(out[level] / total)
