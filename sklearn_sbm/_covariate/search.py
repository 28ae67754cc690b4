"""The mode search: Gibbs sweeps between greedy merges and splits."""

import numpy as np

from .._core.parallel import checkpoint
from .bisection import Launch
from .features import Features
from .gibbs import Gibbs
from .inputs import Pairs, Prior
from .partition import Partition
from .split_merge import SplitMerge

_LAUNCHES = (Launch.SPECTRAL, Launch.COVARIATE, Launch.RANDOM, Launch.SEED)
_N_SCANS = 8
_N_SWEEPS = 6
_MAX_ROUNDS = 30
#: A round that gains fewer nats than this is idle.
_MIN_GAIN = 2.0
#: A needless split loses 3 nats or more per cluster, for the parameters that it adds.
#: One that loses less than this has found some structure.
_LENIENCE = 2.0
_MAX_IDLE_ROUNDS = 2


class Search:
    """One restart, which seeks the region of the most posterior mass.

    That is not always around the best single partition. On a sparse graph, one
    cluster can beat each partition near the true one, yet lose to their sum. So
    regions are compared by their log posterior plus the entropy of the labels.
    """

    def __init__(
        self,
        pairs: Pairs,
        features: Features,
        prior: Prior,
        labels: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.pairs, self.features, self.prior, self.rng = pairs, features, prior, rng
        # With K fixed, the search needs room to pass through more clusters.
        room = 2 * prior.max_clusters + 1 if prior.fixed else prior.max_clusters
        self.roomy = prior._replace(max_clusters=room)
        self._load(labels)

    def run(self) -> tuple[np.ndarray, float]:
        """Return labels from the best region that was found, and its log mass."""
        best_score, best = -np.inf, self.partition.labels.copy()
        n_idle = 0
        self._relax(2 * _N_SWEEPS)
        for count in range(_MAX_ROUNDS):
            if self.prior.fixed:
                self._exchange()
            else:
                if count == 0:
                    self._merge_all()
                    self._split_all(0, self.roomy.max_clusters)
                else:
                    self._overshoot()
                self._relax(_N_SWEEPS)
                self._merge_all()
            score = self._relax(_N_SWEEPS)
            n_idle = n_idle + 1 if score < best_score + self._noise() else 0
            if score > best_score:
                best_score, best = score, self.partition.labels.copy()
            else:
                self._load(best)
            if n_idle == _MAX_IDLE_ROUNDS:
                break
        return best, best_score

    def _load(self, labels: np.ndarray) -> None:
        self.partition = Partition(self.pairs, self.features, self.roomy, labels)
        self.gibbs = Gibbs(self.partition, self.roomy, self.rng)
        self.moves = SplitMerge(self.partition, self.roomy, self.rng)

    def _noise(self) -> float:
        """Return how far the score of one region varies between estimates."""
        return _MIN_GAIN + 0.02 * np.sqrt(self.partition.n_nodes)

    def _relax(self, n_sweeps: int) -> float:
        """Sweep, and estimate the log mass around the partitions of the last half."""
        scores = []
        for _ in range(n_sweeps):
            self.gibbs.update_parameters()
            scores.append(self.gibbs.sweep(True) + self.partition.log_posterior())
            checkpoint()
        self.partition.compact()
        return float(np.mean(scores[n_sweeps // 2 :]))

    def _ranked_merges(self) -> list[tuple[float, int, int]]:
        """Return each cluster's best merge with an earlier one, the best first."""
        merges = []
        for first in range(1, self.partition.n_slots):
            gains = self.partition.merge_gains(first)
            merges.append((float(gains.max()), first, int(gains.argmax())))
            checkpoint()
        return sorted(merges, reverse=True)

    def _merge_all(self) -> None:
        """Merge pairs of clusters for as long as that gains mass."""
        while True:
            merged: set[int] = set()
            for gain, first, second in self._ranked_merges():
                free = gain > 0 and merged.isdisjoint((first, second))
                if free and self.moves.merge(second, first, False):
                    merged.update((first, second))
                checkpoint()
            self.partition.compact()
            if not merged:
                return
            self._relax(2)

    def _overshoot(self) -> None:
        """Split where that gains or nearly does, so that merges can regroup."""
        count = self.partition.n_clusters
        self._split_all(-_LENIENCE * count, 2 * count + 1)

    def _split_all(self, threshold: float, limit: int) -> None:
        """Try each kind of launch on each cluster, and on the halves that result."""
        pending = list(range(self.partition.n_clusters))
        limit = min(limit, self.roomy.max_clusters)
        while pending and self.partition.n_clusters < limit:
            slot = pending.pop(0)
            for launch in _LAUNCHES:
                checkpoint()
                if self.moves.split(slot, launch, _N_SCANS, threshold) > threshold:
                    pending += [slot, self.partition.n_clusters - 1]
                    break
        self.partition.compact()

    def _exchange(self) -> None:
        """Go beyond the fixed number of clusters by splits, and back by merges."""
        wanted = self.prior.max_clusters
        if self.partition.n_clusters == wanted > 1:
            self._overshoot()
            if self.partition.n_clusters > wanted:
                self._relax(_N_SWEEPS)
        while (excess := self.partition.n_clusters - wanted) > 0:
            merged: set[int] = set()
            for _, first, second in self._ranked_merges()[: excess // 3 + 1]:
                if merged.isdisjoint((first, second)):
                    self.moves.merge(second, first, True)
                    merged.update((first, second))
            self._relax(2)
