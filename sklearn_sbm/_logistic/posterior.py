"""The mode search of the logistic model, and its chains."""

from dataclasses import replace

import numpy as np

from .._core.blocks import block_sums
from .._core.model import Chain, Mode, Posterior, State
from .._core.parallel import checkpoint
from .._core.starts import (
    kmeans_labels,
    merge_clusters,
    random_labels,
    spectral_embedding,
)
from .linear import LinearState
from .model import LogisticModel
from .polya_gamma import PolyaGammaChain

_MAX_CLIMBS = 200
# A climb ends when no label moves and a sweep gains less than this, in nats a node.
_TOLERANCE = 1e-6
_SHAKES = 30


class LinearChain(Chain):
    """The sampler whose sweeps are linear in the nodes and edges."""

    def __init__(
        self, model: LogisticModel, state: State, rng: np.random.Generator
    ) -> None:
        self.model, self.current = model, state
        self.kernel = LinearState(model, state, rng)

    def sweep(self, warmup: bool) -> None:
        """Advance by one sweep."""
        self.kernel.sample(warmup)

    def state(self) -> State:
        """Return the current state."""
        return self.model.scored(self.current, self.kernel.log_likelihood())

    def climb(self, move_labels: bool, max_sweeps: int) -> None:
        """Take greedy and Newton steps up to a mode."""
        level, quiet_sweeps = -np.inf, 0
        tolerance = _TOLERANCE * max(self.model.graph.n_nodes, 1000)
        for _ in range(max_sweeps):
            self.kernel.climb(move_labels)
            checkpoint()
            before, level = level, self.state()["log_posterior"]
            gain = level - before
            # Two in a row, as sweeps alternate between two kinds of label move.
            quiet = self.kernel.n_moves == 0 and gain < tolerance
            quiet_sweeps = quiet_sweeps + 1 if quiet else 0
            if quiet_sweeps == 2:
                return


class LogisticPosterior(Posterior):
    """The logistic model on one graph, with the sampler that its chains use."""

    min_cluster_size = 2

    def __init__(
        self, model: LogisticModel, sampler: str, rng: np.random.Generator
    ) -> None:
        self.model, self.graph, self.sampler = model, model.graph, sampler
        self.embeddings = [
            spectral_embedding(self.graph, model.n_clusters, rng, assortative)
            for assortative in ([True] if model.assortative else [False, True])
        ]

    def find_mode(self, restart: int, rng: np.random.Generator) -> Mode:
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
            labels = merge_clusters(self.graph, labels, n_clusters)
        state = self._refine(labels, _SHAKES // 3 if restart else 0, _MAX_CLIMBS, rng)
        return Mode(state, state["log_posterior"])

    def _refine(
        self, labels: np.ndarray, n_shakes: int, n_climbs: int, rng: np.random.Generator
    ) -> State:
        """Fit the parameters to the labels, sample a little, then climb."""
        model = replace(self.model, n_clusters=int(labels.max()) + 1)
        chain = LinearChain(model, _first_state(model, labels), rng)
        chain.climb(move_labels=False, max_sweeps=3)
        # Greedy moves stall at the first ridge, and a few draws cross low ones.
        for _ in range(n_shakes):
            chain.sweep(warmup=True)
            checkpoint()
        chain.climb(move_labels=True, max_sweeps=n_climbs)
        return chain.state()

    def start_chain(self, state: State, rng: np.random.Generator) -> Chain:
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
    rate -= np.log(np.outer(block_degree, block_degree))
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
