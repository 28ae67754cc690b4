"""The base class, which owns the path from input to summaries."""

from abc import ABCMeta, abstractmethod
from collections.abc import Iterator
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from joblib import effective_n_jobs
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Bunch, ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .convert import column_names, convert_graph, frame_values, match_names
from .diagnostics import diagnose, warn_unconverged
from .draws import take_clusters
from .export import to_arviz, to_frame
from .graph import Graph, NewNodes, check_graph, check_new_nodes, check_pairs
from .labels import compress, spread
from .memory import require_memory
from .model import Axes, Posterior, State
from .neighbors import neighbor_graph, neighbor_rows
from .parallel import single_threaded
from .params import COUNT, NON_NEGATIVE_COUNT, StrOptions, seed_sequence
from .runner import Runner
from .summary import Summary, summarise

#: The layout of a fitted estimator. Raise it with each change that old pickles
#: lack, and bring those up to date in `BaseBlockmodel.__setstate__`.
FORMAT_VERSION = 1


class BaseBlockmodel(ClusterMixin, BaseEstimator, metaclass=ABCMeta):
    """A blockmodel fitted by restarts and Markov chains; a model supplies the steps."""

    _parameter_constraints: ClassVar[dict[str, list]] = {
        "n_clusters": [COUNT],
        "n_init": [COUNT],
        "n_chains": [COUNT],
        "n_warmup": [NON_NEGATIVE_COUNT],
        "n_draws": [NON_NEGATIVE_COUNT],
        "thin": [COUNT],
        "point_estimate": [StrOptions({"centroid", "binder", "map"})],
        "affinity": [StrOptions({"precomputed", "nearest_neighbors"})],
        "n_neighbors": [COUNT],
        "n_jobs": [Integral, None],
        "random_state": ["random_state", np.random.Generator],
        "verbose": ["verbose"],
    }
    #: The draws of the model; a property if they depend on the settings.
    _axes: Axes
    #: Whether the model reads weights and self-loops.
    _weighted: ClassVar[bool] = False
    #: The fewest nodes that each of ``n_clusters`` clusters needs.
    _nodes_per_cluster: ClassVar[int] = 1
    #: How many evenly spaced draws the predictions for new nodes average over.
    _n_predictive_draws: ClassVar[int] = 48
    #: How many the scores average over, if they need more.
    _n_scoring_draws: ClassVar[int | None] = None

    n_clusters: Any
    n_init: Any
    n_chains: int
    n_warmup: int
    n_draws: int
    thin: int
    point_estimate: str
    affinity: str
    n_neighbors: int
    n_jobs: int | None
    random_state: Any
    verbose: int

    @abstractmethod
    def _make_posterior(self, graph: Graph, rng: np.random.Generator) -> Posterior:
        """Bind the model to the graph; `_fit` passes its extra keywords on."""

    @abstractmethod
    def _set_parameters(self, posterior: Any, summary: Summary) -> None:
        """Set the model's own fitted attributes."""

    @abstractmethod
    def _predict_draw(
        self, rows: NewNodes, draw: State
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each new node's log density and (n_new, K) cluster probabilities.

        `_predict` passes its extra keywords on.
        """

    @abstractmethod
    def _edge_proba_draw(
        self, first: np.ndarray, second: np.ndarray, draw: State
    ) -> np.ndarray:
        """Return the probability of an edge for each pair of fitted nodes."""

    @abstractmethod
    def _sample_draw(self, draw: State, rng: np.random.Generator) -> sp.csr_array:
        """Draw a graph on the fitted nodes."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Search for modes, then sample the posterior from the best of them.

        Parameters
        ----------
        X : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
            The adjacency matrix, with NaN at pairs that were not observed, or a
            graph from networkx, igraph or :mod:`sklearn_sbm.io`. With
            ``affinity="nearest_neighbors"``, the features,
            of shape (n_nodes, n_features).
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        return self._fit(X, y)

    def fit_predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit the model and return ``labels_``.

        Parameters
        ----------
        X : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
            The graph, as for :meth:`fit`.
        y : None
            Ignored.

        Returns
        -------
        labels : ndarray of shape (n_nodes,)
            The cluster of each node.
        """
        return self.fit(X, y).labels_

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

    def to_arviz(self) -> Any:
        """Return the draws for ArviZ, with named node and cluster dimensions.

        Returns
        -------
        data : arviz.InferenceData
            The parameters in ``posterior``, and the labels and the log posterior
            (``lp``) in ``sample_stats``. ArviZ 1 gives a ``DataTree``.
        """
        check_is_fitted(self)
        return to_arviz(self.posterior_samples_, self._axes, self.nodes_)

    def to_frame(self) -> Any:
        """Return the result as a table, with one row per node.

        Returns
        -------
        table : pandas.DataFrame
            Columns ``node`` (its name, or else its position), ``label`` and
            ``probability``, the node's membership in that cluster.
        """
        check_is_fitted(self)
        return to_frame(self.labels_, self.membership_, self.nodes_)

    def _fit(self, X: Any, y: Any, **extras: Any) -> Self:
        """Fit; if that fails or is interrupted, leave the estimator as it was."""
        before = dict(vars(self))
        try:
            self._forget_fit()
            self._validate_params()
            self._check_no_target(y)
            with single_threaded():
                self._fit_graph(self._read_graph(X), **extras)
        except BaseException:
            self.__dict__ = before
            raise
        warn_unconverged(self.diagnostics_, self.n_chains)
        return self

    def _forget_fit(self) -> None:
        for name in list(vars(self)):
            if name.endswith("_") or name in ("_fit_points", "_mode_draw"):
                delattr(self, name)

    def _fit_graph(self, graph: Graph, **extras: Any) -> None:
        self._check_size(graph.n_nodes)
        setup_seed, mode_seed, chain_seed = seed_sequence(self.random_state).spawn(3)
        posterior = self._make_posterior(
            graph, np.random.default_rng(setup_seed), **extras
        )
        runner = Runner(
            posterior,
            self._axes,
            self._count_restarts(posterior),
            self.n_chains,
            self.n_warmup,
            self.n_draws,
            self.thin,
            self.n_jobs,
            self.verbose,
        )
        modes = runner.find_modes(mode_seed)
        results, restarted = (
            runner.run_chains(modes, chain_seed)
            if self.n_draws
            else ([], np.array([], dtype=np.intp))
        )
        summary = summarise(
            posterior,
            self._axes,
            modes[0].state,
            results,
            self.point_estimate,
            fixed_count=self.n_clusters is not None,
        )

        self._fixed_count = self.n_clusters is not None
        self.labels_ = summary.labels
        self.n_clusters_ = int(summary.labels.max()) + 1
        self.membership_ = summary.membership
        self.posterior_samples_ = Bunch(**summary.samples)
        if not self.n_draws:
            self._mode_draw = summary.samples
            for name, value in summary.samples.items():
                shape = (self.n_chains, 0, *value.shape[2:])
                self.posterior_samples_[name] = np.empty(shape, value.dtype)
        self.diagnostics_ = diagnose(self.posterior_samples_, self._axes, restarted)
        self._set_parameters(posterior, summary)

    @staticmethod
    def _check_no_target(y: Any) -> None:
        if y is not None and len(getattr(y, "shape", None) or np.asarray(y).shape) > 1:
            raise ValueError(
                "y is ignored, but this one is 2-D, like covariates. Pass them by "
                "keyword, as in CovariateSBM().fit(A, covariates=...)."
            )

    def _check_size(self, n_nodes: int) -> None:
        n_clusters = self.n_clusters or 1
        if n_nodes < self._nodes_per_cluster * n_clusters:
            raise ValueError(
                f"Too few nodes (n_samples={n_nodes}) for n_clusters={n_clusters}: "
                f"{type(self).__name__} needs at least {self._nodes_per_cluster} in "
                "each cluster. Lower n_clusters."
            )
        n_tables = (self.n_chains if self.n_draws else 1) + 2
        require_memory(
            8.0 * n_clusters * (n_nodes + n_clusters) * n_tables,
            f"The membership of {n_nodes:,} nodes in {n_clusters:,} clusters",
            "Lower n_clusters or n_chains.",
        )

    def _count_restarts(self, posterior: Any) -> int:
        """Return the number of restarts, which a model may fit to the graph."""
        return self.n_init

    def _concurrent_jobs(self) -> int:
        """Count the chains that can be running at once."""
        return min(effective_n_jobs(self.n_jobs), self.n_chains)

    def _read_graph(self, X: Any) -> Graph:
        self.nodes_ = None
        if self.affinity == "nearest_neighbors":
            self._fit_points = validate_data(
                self, X, accept_sparse="csr", dtype=np.float64, copy=True
            )
            X = neighbor_graph(self._fit_points, self.n_neighbors)
        else:
            X, self.nodes_ = convert_graph(X)
        graph = check_graph(X, getattr(self, "directed", False), self._weighted)
        if self.affinity == "precomputed":
            self.n_features_in_ = graph.n_nodes
        return graph

    def _read_new_nodes(self, X: Any) -> NewNodes:
        check_is_fitted(self)
        if hasattr(self, "_fit_points"):
            points = validate_data(
                self, X, accept_sparse="csr", dtype=np.float64, reset=False
            )
            X = neighbor_rows(points, self._fit_points, self.n_neighbors)
        elif self.nodes_ is not None and (names := column_names(X)) is not None:
            X = frame_values(X)[:, match_names(names, self.nodes_, "columns of X")]
        rows = check_new_nodes(X, self._weighted)
        if rows.edges.shape[1] != len(self.labels_):
            raise ValueError(
                f"X has {rows.edges.shape[1]} features, but {type(self).__name__} is "
                f"expecting {len(self.labels_)} features as input: each row holds a "
                "new node's edges to the fitted nodes, as in A[new][:, fitted]."
            )
        return rows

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

    def _draws(self) -> Bunch:
        """Return the stored draws, or the mode as one draw if there are none."""
        return getattr(self, "_mode_draw", self.posterior_samples_)

    def _iter_draws(self, indices: np.ndarray) -> Iterator[tuple[State, np.ndarray]]:
        """Yield draws without their empty slots, and the slot of each cluster."""
        samples, axes = self._draws(), self._axes
        every_slot = np.arange(self.membership_.shape[1]) if self._fixed_count else None
        for index in indices:
            at = divmod(index, samples.log_posterior.shape[1])
            draw = {name: values[at] for name, values in samples.items()}
            if every_slot is not None:
                yield draw, every_slot
                continue
            slots = np.flatnonzero(np.bincount(draw["labels"]))
            draw["labels"] = compress(draw["labels"])
            for name in axes.keys() & draw.keys():
                draw[name] = take_clusters(draw[name], axes[name], slots)
            yield draw, slots

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        precomputed = self.affinity == "precomputed"
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = precomputed
        tags.input_tags.allow_nan = precomputed
        tags.input_tags.positive_only = precomputed
        # scikit-learn's checks of sparse input read this tag wherever they find
        # predict_proba, and fail if it is None. The estimator type stays "clusterer".
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if state.pop("_format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise ValueError(
                "This estimator was stored by a later release of sklearn-sbm. "
                "Upgrade the package to load it."
            )
        super().__setstate__(state)
