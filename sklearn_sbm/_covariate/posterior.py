"""The model bound to a graph: its starts and its chain."""

import numpy as np
from sklearn.preprocessing import normalize
from sklearn.utils import Bunch

from .._core.labels import canonical
from .._core.model import Chain, Mode, Posterior, State
from .._core.parallel import checkpoint
from .._core.starts import kmeans_labels, random_labels, spectral_embedding
from .._groups.chain import CollapsedChain
from .._network.graph import Graph
from .blocks import CovariateBlocks
from .features import Features
from .gibbs import Gibbs
from .inputs import Prior, make_layout, make_pairs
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
# The sweeps in which the other nodes adjust to those whose clusters are known.
_GUIDED_SWEEPS = 20


class CovariatePosterior(Posterior):
    """The posterior of a partition, given a graph and encoded covariates."""

    has_groups = True
    thin_budget = 2, 9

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
        self.layout = make_layout(graph, self.pairs, features)
        self.n_clusters = prior.max_clusters if prior.fixed else None
        self.max_clusters = prior.max_clusters
        # Heat would flatten the prior too, and shatter a learned number of clusters.
        self.heatable = prior.fixed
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
        chain = CovariateChain(self, labels, rng, guided=False)
        best = chain.partition.log_posterior()
        for _ in range(min(int(_CLOSING_WORK / self.work), _MAX_CLOSING_SWEEPS)):
            chain.sweep(warmup=True)
            checkpoint()
            if (value := chain.partition.log_posterior()) > best:
                best, labels = value, chain.partition.labels.copy()
        return Mode(CovariateChain(self, labels, rng, guided=False).climb(), score)

    def climb_from(self, labels: np.ndarray, rng: np.random.Generator) -> Mode:
        """Move single nodes while that gains, after a few draws if some are known."""
        chain = CovariateChain(self, labels, rng)
        chain.advance(0 if self.graph.known is None else _GUIDED_SWEEPS, warmup=True)
        state = chain.climb()
        return Mode(state, state["log_posterior"])

    def scout(
        self, labels: np.ndarray, n_sweeps: int, rng: np.random.Generator
    ) -> State:
        """Sample the labels within the given clusters, then polish them."""
        prior = self.prior._replace(max_clusters=int(labels.max()) + 1, fixed=True)
        partition = Partition(self.pairs, self.features, prior, labels)
        gibbs = Gibbs(partition, prior, rng)
        for _ in range(n_sweeps - 1):
            gibbs.update_parameters()
            gibbs.sweep()
            checkpoint()
        gibbs.polish()
        return {
            "labels": partition.labels.copy(),
            "log_posterior": partition.log_posterior(),
        }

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


class CovariateChain(CollapsedChain):
    """The exact chain. Unless ``guided``, it ignores the known labels."""

    def __init__(
        self,
        posterior: CovariatePosterior,
        labels: np.ndarray,
        rng: np.random.Generator,
        guided: bool = True,
    ) -> None:
        self.posterior, self.rng, self.quick = posterior, rng, posterior.prior.fixed
        self.known = posterior.graph.known if guided else None
        prior, features = posterior.prior, posterior.features
        self.partition = Partition(posterior.pairs, features, prior, labels)
        self.gibbs = Gibbs(
            self.partition, prior, rng, posterior.graph.free if guided else None
        )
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

    def make_blocks(self) -> CovariateBlocks:
        """Score the labels with all parameters integrated out."""
        model = self.posterior
        return CovariateBlocks(
            model.layout, model.pairs.poisson, model.features, model.prior
        )

    def load_blocks(self) -> None:
        """Load the labels. Swaps keep the number of clusters."""
        self.blocks.load(self.partition.labels, self.partition.n_clusters)

    def close_blocks(self) -> None:
        """Take the labels, and draw the parameters that were integrated out."""
        self.partition.assign(self.blocks.labels)
        self.gibbs.update_parameters()

    def sweep_nodes(self, warmup: bool) -> None:
        """Draw the labels, try splits and merges, and draw the parameters."""
        for _ in range(self.n_passes - 1):
            self.gibbs.sweep()
            self.gibbs.update_parameters()
        self.gibbs.sweep()
        n_attempts, self.attempts_due = divmod(
            self.attempts_due + self.attempts_per_sweep, 1
        )
        if self.known is None:
            self.moves.step(int(n_attempts), self.merge_odds)
        else:
            for _ in range(int(n_attempts)):
                self._step_obeying(self.known)
        self.gibbs.update_parameters()

    def _step_obeying(self, known: np.ndarray) -> None:
        """Try a split or merge, and undo one that parts or joins known clusters."""
        self.partition.compact()
        before, given = self.partition.labels.copy(), known >= 0
        if self.moves.step(1, self.merge_odds):
            after = self.partition.labels
            if not np.array_equal(canonical(after[given]), canonical(known[given])):
                self.partition.assign(before)
                self.partition.compact()

    def climb(self) -> State:
        """Polish the labels, and return them with the mean parameters."""
        for _ in range(_MAX_CLOSING_SWEEPS):
            checkpoint()
            if not self.gibbs.polish():
                break
        self.gibbs.update_parameters(draw=False)
        return self.state()

    def full_state(self) -> State:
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
