"""The edges that one hierarchy expects, between fitted nodes and from new ones.

The model spreads the edges of two blocks uniformly over the pairs of their members.
So one more edge takes a pair of blocks in proportion to its count plus 1, from the top
level down, and then nodes in proportion to their degree plus 1. A new node joins a
block in proportion to its size, and links as that block does.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from sklearn.utils import Bunch

from ..._engines.counts.placing import draw_members, log_joint, require_room
from ..._network.graph import NewNodes, compact
from ..._sampling.model import State
from ..._support.memory import require_memory


class _Level(NamedTuple):
    """The blocks of one level."""

    #: The block of each node of the level below, and the number in each.
    labels: np.ndarray
    sizes: np.ndarray
    #: The pairs that have edges, as sorted codes, and their counts.
    pairs: np.ndarray
    counts: np.ndarray
    #: The place in ``pairs`` of each pair of the level below.
    parents: np.ndarray


class Rates:
    """One draw, on a graph given as ``ends`` and ``counts`` with each edge once."""

    def __init__(self, graph: Bunch, draw: State) -> None:
        self.graph, self.labels = graph, draw["labels"]
        self.levels: list[_Level] = []
        ends, counts = graph.ends, graph.counts
        above = [row[row >= 0] for row in draw["parents"] if row.max() >= 0]
        for labels in [self.labels, *above]:
            sizes = np.bincount(labels)
            codes = self._codes(labels[ends[0]], labels[ends[1]], len(sizes))
            pairs, parents = np.unique(codes, return_inverse=True)
            ends = np.divmod(pairs, len(sizes))
            counts = np.bincount(parents, counts, len(pairs))
            self.levels.append(_Level(labels, sizes, pairs, counts, parents))
        weights = graph.degrees * graph.corrected + 1.0
        #: Each node's share of its block's edges: out, then in if directed.
        self.theta = [x / np.bincount(self.labels, x)[self.labels] for x in weights]
        # The one more keeps every edge possible in a graph that has none.
        self.total = graph.counts.sum() + 1.0

    def _codes(self, first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
        if not self.graph.directed:
            first, second = np.minimum(first, second), np.maximum(first, second)
        return first.astype(np.int64) * size + second

    def _find(
        self, level: _Level, first: np.ndarray, second: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the place and the count of each pair of blocks."""
        codes = self._codes(first, second, len(level.sizes))
        at = np.searchsorted(level.pairs, codes)
        return at, np.r_[level.counts, 0][at] * (np.r_[level.pairs, -1][at] == codes)

    def _n_cells(
        self, level: _Level, first: np.ndarray, second: np.ndarray
    ) -> np.ndarray:
        """Count the pairs of members of each pair of blocks."""
        size = level.sizes[first]
        cells = size * level.sizes[second]
        if self.graph.directed:
            return cells
        return np.where(first == second, (cells + size) // 2, cells)

    def between_nodes(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the expected number of edges of each pair of fitted nodes."""
        rate = self.total * self.theta[0][first] * self.theta[-1][second]
        if not self.graph.directed:
            rate *= 1 + (
                (self.labels[first] == self.labels[second]) & (first != second)
            )
        for at, level in enumerate(self.levels):
            first, second = level.labels[first], level.labels[second]
            count = self._find(level, first, second)[1]
            if at:
                rate /= count + self._n_cells(level, first, second)
            if at < len(self.levels) - 1:
                rate *= count + 1
        return rate

    def between_blocks(self) -> np.ndarray:
        """Return the edges that each bottom block is expected to send to each."""
        rates = np.full((1, 1), self.total)
        for level, below in zip(self.levels[:0:-1], self.levels[-2::-1], strict=True):
            blocks = np.arange(len(level.sizes))
            rates /= self._table(level) + self._n_cells(level, blocks[:, None], blocks)
            rates = rates[np.ix_(level.labels, level.labels)] * (self._table(below) + 1)
        return rates if self.graph.directed else rates + np.diag(rates.diagonal())

    def _table(self, level: _Level) -> np.ndarray:
        table = np.zeros((len(level.sizes),) * 2)
        table.flat[level.pairs] = level.counts
        return table if self.graph.directed else np.maximum(table, table.T)

    def log_joint(self, rows: NewNodes) -> np.ndarray:
        """Return the log probability of each new row and each block for its node."""
        sizes, corrected = self.levels[0].sizes, self.graph.corrected
        require_room(rows.edges.shape[0], len(sizes), len(sizes))
        rates = self.between_blocks()
        return log_joint(rows, rates, sizes, self.labels, self.theta[-1], corrected)

    def sample(self, rng: np.random.Generator) -> sp.csr_array:
        """Draw a multigraph: each edge finds its blocks from the top down."""
        require_memory(
            150 * self.total, f"A graph of {self.total:,.0f} edges", "Scale X down."
        )
        ends = np.zeros((2, rng.poisson(self.total)), dtype=np.intp)
        for level, below in zip(self.levels[:0:-1], self.levels[-2::-1], strict=True):
            ends = self._descend(level, below, ends, rng)
        first, second = (
            draw_members(self.labels, self.theta[-side], ends[side], rng)
            for side in (0, 1)
        )
        shape = (len(self.labels),) * 2
        edges = sp.csr_array((np.ones(len(first)), (first, second)), shape)
        if not self.graph.directed:
            edges = edges + sp.triu(edges.T, 1) + sp.tril(edges.T, -1)
        return compact(sp.csr_array(edges))

    def _descend(
        self, level: _Level, below: _Level, ends: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Let each edge follow a fitted one of its two blocks, or take any members."""
        at, count = self._find(level, *ends)
        ticket = rng.random(len(at)) * (count + self._n_cells(level, *ends))
        follows, evenly = ticket < count, np.ones(len(level.labels))
        found = np.array([draw_members(level.labels, evenly, x, rng) for x in ends])
        if not self.graph.directed:
            # Two even draws give a member with itself half the chance of another pair.
            again = rng.random(len(at)) * (level.sizes[ends[0]] + 1) < 1
            found[1] = np.where(again & (ends[0] == ends[1]), *found)
        pairs = draw_members(level.parents, below.counts, at[follows], rng)
        found[:, follows] = np.divmod(below.pairs[pairs], len(below.sizes))
        return found
