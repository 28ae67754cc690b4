"""Clusters and scores for nodes that the fit has not seen."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import Bunch

from .._network.graph import NewNodes
from .labels import spread
from .model import State
from .parallel import single_threaded
from .reading import ReadingMixin


class NewNodesMixin(ReadingMixin):
    """Averages over the draws what each says of a new node."""

    #: How many evenly spaced draws the predictions for new nodes average over.
    _n_predictive_draws: ClassVar[int] = 48
    #: How many the scores average over, if they need more.
    _n_scoring_draws: ClassVar[int | None] = None

    @abstractmethod
    def _predict_draw(
        self, rows: NewNodes, draw: State
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each new node's log density and (n_new, K) cluster probabilities.

        `_predict` passes its extra keywords on.
        """

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest cluster of each new node.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_new, n_nodes)
            The edges from the new nodes to the fitted ones, or their features
            with ``affinity="nearest_neighbors"``.

        Returns
        -------
        labels : ndarray of shape (n_new,)
            Clusters, numbered like ``labels_``.
        """
        return self._predict(X).labels

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the posterior probability of each cluster for each new node.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_new, n_nodes)
            The new nodes, as for :meth:`predict`.

        Returns
        -------
        proba : ndarray of shape (n_new, n_clusters)
            Rows that sum to 1, with the columns of ``membership_``.
        """
        return self._predict(X).proba

    def score_samples(self, X: Any) -> np.ndarray:
        """Return the log posterior predictive probability of each new node's row.

        The node's own cluster and degree parameter are integrated out, so scores
        compare across numbers of clusters, priors and models.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_new, n_nodes)
            The new nodes, as for :meth:`predict`.

        Returns
        -------
        log_proba : ndarray of shape (n_new,)
            In nats; higher is better.
        """
        return self._predict(X, self._n_scoring_draws).log_density

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean of :meth:`score_samples`, which grid searches maximise.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_new, n_nodes)
            The new nodes, as for :meth:`predict`.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_new,), default=None
            The weight of each new node in the mean.

        Returns
        -------
        score : float
            Nats per node; higher is better.
        """
        self._check_no_target(y)
        return float(np.average(self.score_samples(X), weights=sample_weight))

    @staticmethod
    def _check_no_target(y: Any) -> None:
        if y is not None and len(getattr(y, "shape", None) or np.asarray(y).shape) > 1:
            raise ValueError(
                "y is ignored, but this one is 2-D, like covariates. Pass them by "
                "keyword, as in CovariateSBM().fit(A, covariates=...)."
            )

    def _predict(self, X: Any, n_used: int | None = None, **extras: Any) -> Bunch:
        """Return the ``labels``, ``proba`` and ``log_density`` of new nodes."""
        rows = self._read_new_nodes(X)
        n_new, n_columns = rows.edges.shape[0], self.membership_.shape[1]
        log_density = np.full(n_new, -np.inf)
        # The floor settles a node that no draw puts in any reported cluster.
        proba = np.full((n_new, n_columns), np.finfo(np.float64).tiny)
        n_stored = self._draws().log_posterior.size
        indices = spread(n_stored, n_used or self._n_predictive_draws)
        with single_threaded():
            for draw, slots in self._iter_draws(indices):
                draw_density, draw_proba = self._predict_draw(rows, draw, **extras)
                log_density = np.logaddexp(log_density, draw_density)
                reported = np.flatnonzero(slots < n_columns)
                proba[:, slots[reported]] += draw_proba[:, reported]
        return Bunch(
            labels=proba.argmax(axis=1).astype(self.labels_.dtype),
            proba=proba / proba.sum(axis=1, keepdims=True),
            log_density=log_density - np.log(len(indices)),
        )
