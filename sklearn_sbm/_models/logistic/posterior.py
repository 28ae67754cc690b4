"""The mode search of the logistic model, and its chains.

The linear sampler keeps each block's sum of softplus over all nodes on a lattice, so
that a node's conditional costs its edges alone. A label moves with its eta, so as to
keep in turn its expected degree and its distance from the prior's mean. Etas and gammas
are slice sampled. The Pólya-Gamma sampler shares no tables with it, which makes that
the reference.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..._sampling.chain import Chain
from ..._sampling.groups import make_groups
from ..._sampling.model import Mode, Posterior, QuickStart, State, graph_work
from ..._sampling.swaps import CROWDED
from ..._search.blocks import block_sums
from ..._search.starts import (
    fill_small_clusters,
    kmeans_labels,
    merge_clusters,
    random_labels,
    spectral_embedding,
)
from .linear import LinearChain
from .model import LogisticModel
from .polya_gamma import PolyaGammaChain
from .residual import discounted, match_levels

_MAX_CLIMBS = 200
_SHAKES = 30
_MATCHINGS = 2
# What an entry of gamma costs a sweep, and the other sampler's dyads and NumPy calls.
_GAMMA_COST, _DYAD_COST, _DENSE_COST = 50, 20, 50_000
# What the attributes add for a cell in each block, and for a pair of cells.
_TABLE_COST, _PAIR_COST = 400, 25


class LogisticPosterior(Posterior):
    """The logistic model on one graph, with the sampler that its chains use."""

    min_cluster_size = 2
    quick_starts = True
    usual_draws = 2000

    def __init__(
        self, model: LogisticModel, sampler: str, rng: np.random.Generator
    ) -> None:
        self.model, self.graph, self.sampler = model, model.graph, sampler
        self.n_clusters, self.heatable = model.n_clusters, sampler == "linear"
        self.assortative = model.assortative
        n_nodes = self.graph.n_nodes
        # A swap costs far more here than its edges do, and most helps sparse graphs.
        self.swap_work = 0.5 * graph_work(self.graph) + 5 * n_nodes + 350
        self.sweep_cost = graph_work(self.graph) + model.n_clusters * n_nodes
        self.sweep_cost += _GAMMA_COST * model.n_clusters**2
        #: The graph in which the communities are tight groups.
        self.residual = self.graph
        if (design := model.design) is not None:
            self.residual, n_cells = discounted(self.graph, design), design.n_cells
            width = model.n_clusters + len(design.names)
            self.sweep_cost += n_cells * width * (_TABLE_COST + _PAIR_COST * n_cells)
        if sampler != "linear":
            self.sweep_cost += _DENSE_COST + _DYAD_COST * n_nodes**2
        self.embeddings = [
            spectral_embedding(self.residual, model.n_clusters, rng, assortative)
            for assortative in ([True] if model.assortative else [False, True])
        ]

    def node_data(self) -> list[np.ndarray]:
        """Return what a continued fit must find unchanged."""
        design = self.model.design
        return [] if design is None else [design.levels, np.array(design.names)]

    def links(self) -> sp.csr_array:
        """Return the edges, less what any attributes explain."""
        return self.residual.edges

    def start_labels(
        self, start: QuickStart, n_clusters: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Start from the same `links`."""
        labels = start(self.residual, n_clusters, self.min_cluster_size, rng)
        return self._matched(labels, rng)

    def _matched(self, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.model.design is None:
            return labels
        matched = match_levels(self.graph, self.model.design, labels)
        return fill_small_clusters(
            matched, labels.max() + 1, self.min_cluster_size, rng
        )

    def search(self, restart: int, rng: np.random.Generator) -> Mode:
        """Climb from a spectral start, a finer one, or a finer random one, in turn.

        A finer start has spare clusters, which are merged after a first climb. That
        mends the starts that join two communities and split another.
        """
        n_nodes, size = self.graph.n_nodes, self.min_cluster_size
        turn, kind = divmod(restart, 3)
        n_clusters = self.model.n_clusters
        n_first = min(n_clusters * 3 // 2 + 1, n_nodes // size) if kind else n_clusters
        if kind == 2:
            labels = random_labels(n_nodes, n_first, rng, size)
        else:
            points = self.embeddings[turn % len(self.embeddings)]
            labels = kmeans_labels(points, n_first, rng, size)
        if n_first > n_clusters:
            labels = self._refine(labels, _SHAKES, 3, rng)["labels"]
            labels = merge_clusters(
                self.residual, self._matched(labels, rng), n_clusters
            )
        if self.model.design is not None and n_clusters > 1:
            # Levels that are mostly apart must each find the communities first.
            for _ in range(_MATCHINGS):
                labels = self._matched(labels, rng)
                labels = self._refine(labels, _SHAKES // 3, 3, rng)["labels"]
            labels = self._matched(labels, rng)
        state = self._refine(labels, _SHAKES // 3 if restart else 0, _MAX_CLIMBS, rng)
        return Mode(state, state["log_posterior"])

    def climb_from(self, labels: np.ndarray, rng: np.random.Generator) -> Mode:
        """Climb at once, or after a few draws if some labels are known."""
        n_shakes = 0 if self.graph.known is None else _SHAKES
        state = self._refine(labels, n_shakes, _MAX_CLIMBS, rng, guided=True)
        return Mode(state, state["log_posterior"])

    def state_at(self, labels: np.ndarray, rng: np.random.Generator) -> State:
        """Fit the parameters roughly to the labels."""
        return self._refine(labels, 0, 0, rng)

    def _refine(
        self,
        labels: np.ndarray,
        n_shakes: int,
        n_climbs: int,
        rng: np.random.Generator,
        guided: bool = False,
    ) -> State:
        """Fit the parameters to the labels, sample a little, then climb."""
        graph = self.graph if guided else replace(self.graph, known=None)
        model = replace(self.model, graph=graph, n_clusters=int(labels.max()) + 1)
        chain = LinearChain(model, _first_state(model, labels), rng)
        chain.climb(move_labels=False, max_sweeps=3)
        if graph.n_nodes < CROWDED * model.n_clusters:
            # No node can leave a cluster of two, except by trading places.
            chain.use(make_groups(graph.edges, [], rng))
        # Greedy moves stall at the first ridge, and a few draws cross low ones.
        chain.run(n_shakes, adapt=True)
        chain.climb(move_labels=True, max_sweeps=n_climbs)
        return chain.state()

    def chain(self, state: State, rng: np.random.Generator) -> Chain:
        """Start the chosen sampler."""
        chain = LinearChain if self.sampler == "linear" else PolyaGammaChain
        return chain(self.model, state, rng)


def _first_state(model: LogisticModel, labels: np.ndarray) -> State:
    """Estimate the parameters as if log-odds were log rates, as when sparse."""
    n_clusters = model.n_clusters
    degree = model.graph.degree + 0.5
    if not model.degree_corrected:
        degree[:] = degree.mean()
    block_degree = np.bincount(labels, degree)
    rate = np.log(block_sums(model.graph.edges, labels, n_clusters) + 1)
    expected = np.outer(block_degree, block_degree)
    if model.design is not None:
        loads = model.design.block_loads(labels, degree)
        expected = loads @ model.design.rates @ loads.T
    rate -= np.log((expected + expected.T) / 2)
    level = np.diag(rate) / 2
    if not model.degree_corrected:
        level[:] = level.mean()
    gamma = rate - np.add.outer(level, level)
    np.fill_diagonal(gamma, 0)
    return {
        "labels": labels,
        "gamma": np.minimum(gamma, 0) if model.assortative else gamma,
        "eta": np.log(degree) + level[labels],
        "weights": np.bincount(labels) / len(labels),
    }
