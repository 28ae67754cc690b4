"""Proposals that divide a set of nodes in two, by restricted Gibbs scans."""

cimport cython
from libc.math cimport exp, fabs, isnan, log

import numpy as np

from .._core.rng cimport bitgen_of, uniform, uniform_index
from .partition cimport Partition, log_sigmoid, prefetch

# Steps of power iteration for each scan that follows: a step costs far less.
cdef int STEPS_PER_SCAN = 4


@cython.final
cdef class Bisection:
    """The proposal of Jain and Neal (2004), with informed launch states.

    A scan holds the parameters at their posterior means from before the scan, so a
    node costs one pass over its edges. `launch` never looks at how the members
    were divided, which is all that the Metropolis-Hastings ratio asks of it.
    """

    def __init__(self, Partition partition, rng):
        self.partition, self.rng, self.bits = partition, rng, bitgen_of(rng)
        self.members, self.origin = np.zeros((2, partition.n_nodes + 1), dtype=np.intc)
        self.per_edge, self.per_pair = np.zeros(
            (2, partition.n_sides, partition.capacity)
        )
        self.all_pairs = np.zeros(partition.n_sides)
        self.per_value, self.per_gap = np.zeros((2, partition.n_numeric + 1))
        self.per_level, self.spare_levels = np.zeros((2, partition.n_levels + 1))
        self.vector, self.product, self.degree = np.zeros((3, partition.n_nodes))

    cdef void gather(self, int first, int second) noexcept nogil:
        """Take the nodes of two slots, of which the second may be empty."""
        cdef int node, slot, count = 0
        for node in range(self.partition.n_nodes):
            slot = self.partition.label[node]
            self.members[count], self.origin[count] = node, slot
            count += (slot == first) | (slot == second)
        self.first, self.second, self.n_members = first, second, count
        self.partition.n_slots = max(self.partition.n_slots, second + 1)

    cdef void unite(self) noexcept nogil:
        cdef int index
        for index in range(self.n_members):
            self.partition.move(self.members[index], self.first)

    cdef void restore(self) noexcept nogil:
        cdef int index
        for index in range(self.n_members):
            self.partition.move(self.members[index], self.origin[index])

    cdef void swap_with_origin(self) noexcept nogil:
        """Restore the members, so that the next `restore` brings them back here."""
        cdef int index, slot
        for index in range(self.n_members):
            slot = self.partition.label[self.members[index]]
            self.partition.move(self.members[index], self.origin[index])
            self.origin[index] = slot

    cdef void launch(self, int kind, int n_scans) noexcept nogil:
        """Divide the members afresh in the given way, and refine that by scans."""
        cdef int index, _scan
        self.unite()
        if kind == SEED:
            index = uniform_index(self.bits, self.n_members)
            self.partition.move(self.members[index], self.second)
        elif kind == SPECTRAL:
            self._split_by_eigenvector(STEPS_PER_SCAN * (n_scans + 1))
        elif kind == COVARIATE and (
            self.partition.n_numeric or self.partition.n_categorical
        ):
            self._split_by_covariate()
        else:
            for index in range(self.n_members):
                if uniform(self.bits) < 0.5:
                    self.partition.move(self.members[index], self.second)
        for _scan in range(n_scans):
            self.scan(False, False)

    cdef double scan(self, bint to_origin, bint measure) noexcept nogil:
        """Draw each member's slot, or send it to its origin.

        With ``measure``, return the log probability of drawing the outcome.
        """
        cdef int index, node, side, source, target, last = self.partition.n_sides - 1
        cdef double odds, total = 0
        self._fit()
        for index in range(self.n_members):
            node = self.members[index]
            fetch_ahead(self, index)
            odds = self._log_odds(node)
            if to_origin:
                target = self.origin[index]
            elif uniform(self.bits) * (1 + exp(min(-odds, 700))) < 1:
                target = self.first
            else:
                target = self.second
            if measure:
                total += log_sigmoid(odds if target == self.first else -odds)
            source = self.partition.label[node]
            if target != source:
                self.partition.move(node, target)
                for side in range(last + 1):
                    self.all_pairs[side] += self.partition.weight[last - side, node] * (
                        self.per_pair[side, target] - self.per_pair[side, source]
                    )
        return total

    cdef void _fit(self) noexcept nogil:
        cdef int side, slot, column, first = self.first, second = self.second
        cdef int last = self.partition.n_sides - 1
        cdef double edge, pair, other_edge, other_pair, center, other_center
        for side in range(last + 1):
            self.all_pairs[side] = 0
            for slot in range(self.partition.n_slots):
                if side == 0:
                    edge, pair = self.partition.mean_terms(first, slot)
                    other_edge, other_pair = self.partition.mean_terms(second, slot)
                else:
                    edge, pair = self.partition.mean_terms(slot, first)
                    other_edge, other_pair = self.partition.mean_terms(slot, second)
                self.per_edge[side, slot] = edge - other_edge
                self.per_pair[side, slot] = pair - other_pair
                self.all_pairs[side] += (
                    self.partition.total_weight[last - side, slot] * (pair - other_pair)
                )

        # The halves let a slot that a scan has emptied fill again.
        self.constant = log(
            (self.partition.size[first] + 0.5) / (self.partition.size[second] + 0.5)
        )
        for column in range(self.partition.n_numeric):
            center = self.partition.center(column, first)
            other_center = self.partition.center(column, second)
            self.per_value[column] = center - other_center
            self.per_gap[column] = 0.5 * (center * center - other_center * other_center)
            self.constant -= self.per_gap[column]
        self.partition.mean_log_levels(first, &self.per_level[0])
        self.partition.mean_log_levels(second, &self.spare_levels[0])
        for column in range(self.partition.n_levels):
            self.per_level[column] -= self.spare_levels[column]

    cdef double _log_odds(self, int node) noexcept nogil:
        cdef int side, opposite, entry, other, column
        cdef double pairs, value, total = self.constant
        cdef const int* label = &self.partition.label[0]
        for side in range(self.partition.n_sides):
            opposite = self.partition.n_sides - 1 - side
            for entry in range(
                self.partition.edge_start[side, node],
                self.partition.edge_start[side, node + 1],
            ):
                other = self.partition.edge_end[side, entry]
                total += self.per_edge[side, label[other]]
            pairs = self.all_pairs[side] - (
                self.partition.weight[opposite, node] * self.per_pair[side, label[node]]
            )
            for entry in range(
                self.partition.missing_start[side, node],
                self.partition.missing_start[side, node + 1],
            ):
                other = self.partition.missing_end[side, entry]
                pairs -= (
                    self.partition.weight[opposite, other]
                    * self.per_pair[side, label[other]]
                )
            total += self.partition.weight[side, node] * pairs
        for entry in range(
            self.partition.value_start[node], self.partition.value_start[node + 1]
        ):
            column = self.partition.value_column[entry]
            value = self.partition.value[entry]
            total += (
                self.per_gap[column] if isnan(value) else value * self.per_value[column]
            )
        for column in range(self.partition.n_categorical):
            if self.partition.level[node, column] >= 0:
                total += self.per_level[self.partition.level[node, column]]
        return total

    cdef double _value(self, int node, int column) noexcept nogil:
        cdef int entry
        for entry in range(
            self.partition.value_start[node], self.partition.value_start[node + 1]
        ):
            if self.partition.value_column[entry] == column:
                return self.partition.value[entry]
        return 0

    cdef void _split_by_covariate(self) noexcept nogil:
        """Cut a random column at its mean, or at a random member's category."""
        cdef int index, node, level
        cdef double middle
        cdef int column = uniform_index(
            self.bits, self.partition.n_numeric + self.partition.n_categorical
        )
        if column < self.partition.n_numeric:
            middle = self.partition.center(column, self.first)
            for index in range(self.n_members):
                if self._value(self.members[index], column) > middle:
                    self.partition.move(self.members[index], self.second)
            return
        column -= self.partition.n_numeric
        node = self.members[uniform_index(self.bits, self.n_members)]
        level = self.partition.level[node, column]
        for index in range(self.n_members):
            if self.partition.level[self.members[index], column] == level:
                self.partition.move(self.members[index], self.second)

    cdef void _split_by_eigenvector(self, int n_steps) noexcept nogil:
        """Cut by the signs of a leading vector of the members' modularity matrix.

        Power iteration finds whichever end of the spectrum is stronger, so this
        serves bipartite structure too. Rows are scaled by degree plus mean degree.
        """
        cdef int index, _step
        cdef double mean, top, overlap = 0, total = 1e-9
        for index in range(self.n_members):
            self.vector[self.members[index]] = 1
        self._multiply()
        for index in range(self.n_members):
            self.degree[index] = self.product[index]
            total += self.degree[index]
            self.product[index] = uniform(self.bits) - 0.5

        for _step in range(n_steps):
            mean, top = 0, 1e-300
            for index in range(self.n_members):
                mean += self.degree[index] * self.product[index] / total
                top = max(top, fabs(self.product[index]))
            for index in range(self.n_members):
                self.vector[self.members[index]] = (self.product[index] - mean) / top
            self._multiply()
            for index in range(self.n_members):
                self.product[index] /= self.degree[index] + total / self.n_members

        # The last two vectors mix both ends of the spectrum: keep the stronger.
        top = total = 1e-300
        for index in range(self.n_members):
            overlap += self.product[index] * self.vector[self.members[index]]
            total += fabs(self.vector[self.members[index]])
            top += fabs(self.product[index])
        mean = top / total if overlap > 0 else -top / total
        for index in range(self.n_members):
            if self.product[index] + mean * self.vector[self.members[index]] > 0:
                self.partition.move(self.members[index], self.second)
            self.vector[self.members[index]] = 0

    cdef void _multiply(self) noexcept nogil:
        """Multiply by the adjacency matrix; ``vector`` is zero off the members."""
        cdef int index, node, side, entry
        cdef double total
        for index in range(self.n_members):
            fetch_ahead(self, index)
            node, total = self.members[index], 0
            for side in range(self.partition.n_sides):
                for entry in range(
                    self.partition.edge_start[side, node],
                    self.partition.edge_start[side, node + 1],
                ):
                    total += self.vector[self.partition.edge_end[side, entry]]
            self.product[index] = total


cdef inline void fetch_ahead(Bisection bisection, int index) noexcept nogil:
    """Ask for a later member's edges, which lie too far apart to be foreseen."""
    cdef int entry, node = bisection.members[min(index + 4, bisection.n_members - 1)]
    for entry in range(
        bisection.partition.edge_start[0, node],
        bisection.partition.edge_start[0, node + 1],
        16,
    ):
        prefetch(&bisection.partition.edge_end[0, entry])
