"""The model bound to a graph: its starts and its chain."""

import numpy as np
from sklearn.preprocessing import normalize
from sklearn.utils import Bunch

from .._core.model import Chain, Mode, Posterior, State
from .._core.parallel import checkpoint
from .._core.starts import kmeans_labels, random_labels, spectral_embedding
from .._network.graph import Graph
from .features import Features
from .gibbs import Gibbs
from .inputs import Prior, make_pairs
from .partition import Partition
from .search import Search
from .split_merge import SplitMerge

# Starts have at most so many clusters if K is learned: splits find the rest.
_MAX_START_CLUSTERS = 24
# Beyond this, half as many: splits then cost less than further eigenvectors do.
_MANY_NODES = 5000
# The splits attempted per sweep and cluster, and the most merges for each.
_SPLIT_RATE = 1 / 24
_MAX_MERGE_ODDS = 6
# A sweep with less work than this takes no longer than storing its draw does. So it
# is filled up with further passes over the labels, and further splits.
_SMALL_WORK = 10_000
_MAX_PASSES = 8
_MAX_SPLITS = 3
# A restart ends with as many exact sweeps as fit in this much work.
_CLOSING_WORK = 1e6
_MAX_CLOSING_SWEEPS = 100


class CovariatePosterior(Posterior):
    """The posterior of a partition, given a graph and encoded covariates."""

    def __init__(
        self,
        graph: Graph,
        features: Features,
        encoding: Bunch,
        prior: Prior,
        degree_corrected: bool,
        rng: np.random.Generator,
    ) -> None:
        self.graph, self.features, self.prior = graph, features, prior
        self.shift, self.unit = encoding.shift, encoding.unit
        self.pairs = make_pairs(graph, degree_corrected)
        #: A measure of the time that a sweep takes. It leaves out how many values are
        #: stored, so that sparse and dense covariates give the same chains.
        n_columns = min(features.values.shape[1], 100) + features.levels.shape[1]
        self.work = (graph.n_nodes * (2 + n_columns) + graph.edges.nnz) / 2
        self.n_start_clusters = prior.max_clusters
        if not prior.fixed:
            most = _MAX_START_CLUSTERS // (2 if graph.n_nodes > _MANY_NODES else 1)
            self.n_start_clusters = min(
                prior.max_clusters, most, int(np.sqrt(graph.n_nodes))
            )
        self.embedding = spectral_embedding(
            graph, self.n_start_clusters, rng, assortative=False
        )

    def find_mode(self, restart: int, rng: np.random.Generator) -> Mode:
        """Search from one start; see `Search` for the score."""
        labels, score = self._start(restart, rng), 0.0
        if self.prior.max_clusters > 1:
            search = Search(self.pairs, self.features, self.prior, labels, rng)
            labels, score = search.run()
        # Where sweeps are cheap, an exact chain looks around for a higher point.
        chain = CovariateChain(self, labels, rng)
        best = chain.partition.log_posterior()
        for _ in range(min(int(_CLOSING_WORK / self.work), _MAX_CLOSING_SWEEPS)):
            chain.sweep(warmup=True)
            checkpoint()
            if (value := chain.partition.log_posterior()) > best:
                best, labels = value, chain.partition.labels.copy()
        chain = CovariateChain(self, labels, rng)
        for _ in range(_MAX_CLOSING_SWEEPS):
            checkpoint()
            if not chain.gibbs.polish():
                break
        chain.gibbs.update_parameters(draw=False)
        return Mode(chain.state(), score)

    def start_chain(self, state: State, rng: np.random.Generator) -> Chain:
        """Start from the state's labels, with parameters drawn afresh."""
        return CovariateChain(self, state["labels"], rng)

    def _start(self, restart: int, rng: np.random.Generator) -> np.ndarray:
        """Return first labels: two kinds of spectral start, and two uninformed."""
        n_nodes, count = self.graph.n_nodes, self.n_start_clusters
        kind = restart % 4
        if self.prior.fixed:
            count = min(count * (2 if kind and count > 1 else 1), n_nodes)
        elif kind == 1:
            count = 1
        elif kind == 2:
            count = int(rng.integers(min(2, count), max(count // 3, min(2, count)) + 1))
        if kind % 2 or count == 1:
            return random_labels(n_nodes, count, rng)
        return kmeans_labels(normalize(self.embedding[:, :count]), count, rng)


class CovariateChain(Chain):
    """A sweep draws the labels, tries splits and merges, then draws the parameters."""

    def __init__(
        self,
        posterior: CovariatePosterior,
        labels: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.posterior = posterior
        prior, features = posterior.prior, posterior.features
        self.partition = Partition(posterior.pairs, features, prior, labels)
        self.gibbs = Gibbs(self.partition, prior, rng)
        self.moves = SplitMerge(self.partition, prior, rng)
        self.gibbs.update_parameters()

        # A split scans one cluster a few times, while most merges fail at once. The
        # rates are set here for good: following the state would bias the chain.
        count = self.partition.n_clusters
        n_splits = _SPLIT_RATE * count * max(1, 3 * _SMALL_WORK / posterior.work)
        n_splits = min(n_splits, max(_MAX_SPLITS, _SPLIT_RATE * count))
        self.merge_odds = float(np.clip(count / 2, 1, _MAX_MERGE_ODDS))
        self.attempts_per_sweep = n_splits * (
            0.5 if prior.fixed else 1 + self.merge_odds
        )
        self.attempts_due = 0.0
        room = _SMALL_WORK / (posterior.work + 10 * count**2)
        self.n_passes = int(np.clip(room, 1, _MAX_PASSES))

    def sweep(self, warmup: bool) -> None:
        """Advance by one sweep."""
        for _ in range(self.n_passes - 1):
            self.gibbs.sweep()
            self.gibbs.update_parameters()
        self.gibbs.sweep()
        n_attempts, self.attempts_due = divmod(
            self.attempts_due + self.attempts_per_sweep, 1
        )
        self.moves.step(int(n_attempts), self.merge_odds)
        self.gibbs.update_parameters()

    def state(self) -> State:
        """Return the state, with the collapsed log posterior of its partition."""
        connectivity, centers, category_proba = self.gibbs.parameters()
        state = {
            "labels": self.partition.labels,
            "log_posterior": self.partition.log_posterior(),
            "n_clusters": self.partition.n_clusters,
            "connectivity": connectivity,
        }
        if centers.size:
            state["centers"] = centers * self.posterior.unit + self.posterior.shift
        if category_proba.size:
            state["category_proba"] = category_proba
        return state
