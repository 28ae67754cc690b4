"""Edges between the fitted nodes: their probabilities, and sampled graphs."""

from abc import abstractmethod
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils.validation import check_is_fitted

from .._network.graph import check_pairs
from .fitted import Fitted
from .model import State
from .params import seed_sequence


class LinksMixin(Fitted):
    """Averages over the draws what each says of a pair of nodes."""

    @abstractmethod
    def _edge_proba_draw(
        self, first: np.ndarray, second: np.ndarray, draw: State
    ) -> np.ndarray:
        """Return the probability of an edge for each pair of fitted nodes."""

    @abstractmethod
    def _sample_draw(self, draw: State, rng: np.random.Generator) -> sp.csr_array:
        """Draw a graph on the fitted nodes."""

    def predict_edge_proba(self, pairs: Any) -> np.ndarray:
        """Return the posterior mean probability of an edge between fitted nodes.

        Parameters
        ----------
        pairs : array-like of int of shape (n_pairs, 2)
            Positions of fitted nodes; from the first to the second if directed.

        Returns
        -------
        proba : ndarray of shape (n_pairs,)
            The mean over the stored draws. A binary model has no self-loops, and
            gives 0 for a node with itself.
        """
        check_is_fitted(self)
        first, second = check_pairs(pairs, len(self.labels_))
        total = np.zeros(len(first))
        indices = np.arange(self._draws().log_posterior.size)
        for draw, _ in self._iter_draws(indices):
            total += self._edge_proba_draw(first, second, draw)
        return total / len(indices) * (self._weighted | (first != second))

    def sample(self, random_state: Any = None) -> sp.csr_array:
        """Draw a graph on the fitted nodes from the posterior predictive.

        Parameters
        ----------
        random_state : int, RandomState, Generator or None, default=None
            Picks one stored draw, and the graph given it.

        Returns
        -------
        adjacency : csr_array of shape (n_nodes, n_nodes)
            The new graph.
        """
        check_is_fitted(self)
        rng = np.random.default_rng(seed_sequence(random_state))
        index = rng.integers(self._draws().log_posterior.size, size=1)
        draw, _ = next(self._iter_draws(index))
        return self._sample_draw(draw, rng)
