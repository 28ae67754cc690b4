"""The public estimator."""

import warnings
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from sklearn.base import clone
from sklearn.utils.sparsefuncs import mean_variance_axis

from .._core.base import BaseBlockmodel
from .._core.memory import require_memory
from .._core.model import Axes, State
from .._core.params import COUNT, HasMethods, Interval, StrOptions
from .._core.profiles import contrasts
from .._core.summary import Summary
from .._network.graph import Graph, NewNodes
from .._network.names import match_names, name_array, row_names
from .._terms.columns import ColumnPrior, Features
from .._terms.model import Prior
from . import prediction
from .counts import telling_words, word_proba
from .features import (
    check_row_count,
    encode,
    fit_encoding,
    informative_categories,
    level_names,
    no_covariates,
    profiles,
    relevance,
)
from .posterior import CovariatePosterior
from .sources import node_attributes, select_columns, transformed_table
from .table import Table, read_table

# Beyond these bounds, rounding in the log-gamma terms would pass for evidence.
_SHAPE = Interval(Real, 1e-8, 1e8, closed="both")
_SCALE = Interval(Real, 1e-50, 1e50, closed="both")
_AUTO = StrOptions({"auto"})
# By whether K is given. Documents repeat their own words more than a multinomial
# does, so with K learned a light prior would make a cluster of every few alike.
_LEAST_WORD_PRIOR = {True: 1e-3, False: 5.0}
_N_TELLING = 5


class CovariateSBM(BaseBlockmodel):
    """Communities from edges and node covariates, with their number learned.

    The model of Shen, Amini, Josephs and Lin [1]_: a stochastic blockmodel whose
    prior favours clusters with similar covariates. Without covariates it is a plain
    Bayesian blockmodel. Read more in the :ref:`user guide <covariate>`.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of clusters. None learns it.
    concentration : float or "auto", default="auto"
        The prior weight of a new cluster, the paper's alpha. "auto" is 1 if ``beta``
        is a number, and else a prior that favours no tiny clusters. Which number it is
        has no effect if ``n_clusters`` is given.
    beta : float or "auto", default="auto"
        Each block's edge probability has the prior Beta(beta, beta). With degree
        correction, its rate has the prior Gamma(beta, beta). "auto" learns the mean
        and strength of that prior, within clusters and between them.
    tau : float, default=1.0
        The prior standard deviation of a cluster's centre in a numeric covariate.
    covariate_scale : float or "auto", default=1.0
        The standard deviation of a numeric covariate within a cluster, the paper's
        s. Lower values give the covariates more weight, and more clusters. "auto"
        learns one for each column.
    category_prior : float, default=1.0
        The Dirichlet weight of each category in a cluster, the paper's gamma. If K is
        learned, the mean weight of a word is at least five times this.
    covariate_columns : str, list of str or None, default=None
        The node attributes of X to take as covariates, where X is a
        :class:`~sklearn_sbm.io.Network` or a graph object. They then follow the nodes
        through folds, with no metadata routing. An empty list takes none.
    covariate_transformer : transformer or None, default=None
        A clone is fitted to the covariates, and the model sees its output: a
        ``ColumnTransformer``, say, or a ``TfidfVectorizer`` for one column of text.
    categorical_features : "from_dtype", array-like or None, default="from_dtype"
        Which covariates are categorical. "from_dtype" takes booleans and category
        columns; otherwise give names, positions or a boolean mask, or None for none.
        Text is always categorical.
    count_features : "auto", array-like, bool or None, default="auto"
        Which covariates are counts, such as those of words. "auto" takes the sparse,
        non-negative columns of a sparse matrix, if there are 50 or more. Otherwise
        give names, positions or a mask; True for all, or None for none.
    select_covariates : bool, default=False
        Whether each covariate may also be idle, with one distribution for all
        clusters. See ``covariate_relevance_``.
    standardize : bool, default=True
        Whether to give each numeric covariate mean 0 and variance 1, so that ``tau``
        and ``covariate_scale`` are in its standard deviations.
    degree_corrected : bool, default=False
        Whether to allow for each node's degree. Without it, the hubs of a network
        form clusters of their own.
    directed : bool, default=False
        Whether ``X[i, j]`` is an edge from i to j only.
    max_clusters : int, default=200
        The most clusters that a draw may have if their number is learned. A warning
        says if it was reached.
    n_init : int, default=4
        The number of restarts of the mode search.
    n_chains : int, default=4
        The number of chains, which start independently of each other.
    n_warmup : int or "auto", default="auto"
        The sweeps that each chain discards. "auto" takes few if the chains agree at
        once, and else up to the :ref:`budget <budget>`.
    n_draws : int, default=500
        The draws that each chain keeps. With 0 the fit stops at the best mode.
    thin : int or "auto", default="auto"
        The sweeps per kept draw. "auto" takes as many as the diagnostics ask for, up
        to the :ref:`budget <budget>`.
    warm_start : bool, default=False
        If True, a further fit on the same graph continues the chains, and replaces
        their draws.
    point_estimate : {"centroid", "binder", "map"}, default="centroid"
        What ``labels_`` holds: each node's likeliest cluster, the partition of least
        expected Binder loss, or the likeliest partition that was seen.
    affinity : {"precomputed", "nearest_neighbors"}, default="precomputed"
        Whether X is the graph, or features from which to build one.
    n_neighbors : int, default=10
        The neighbours of each node with ``affinity="nearest_neighbors"``.
    n_jobs : int or None, default=None
        How many restarts or chains run at once. The result does not depend on it.
    random_state : int, RandomState, Generator or None, default=None
        Pass an int for the same result on every fit.
    verbose : int, default=0
        If positive, show progress bars.

    Attributes
    ----------
    labels_ : ndarray of shape (n_nodes,)
        The cluster of each node, numbered in order of first appearance.
    n_clusters_ : int
        The number of clusters in ``labels_``. Draws may have further small clusters,
        which come and go.
    n_clusters_proba_ : ndarray
        The posterior of the number of clusters: entry k is the probability of k.
    membership_ : ndarray of shape (n_nodes, n_clusters)
        The posterior probability of each cluster for each node, given that the node
        is in one of them.
    connectivity_ : ndarray of shape (n_clusters, n_clusters)
        The posterior mean edge probability between clusters, the paper's eta. With
        degree correction, the ratio of their edges to what the degrees predict.
    theta_ : ndarray of shape (n_nodes,) or (2, n_nodes)
        With degree correction only, each node's propensity for edges: outgoing and
        incoming if the graph is directed.
    covariate_profiles_ : dict of str to ndarray of shape (n_clusters,)
        Each cluster's posterior mean centre in each numeric covariate, in the
        covariate's own units, and its probability of each ``"name=category"`` and
        of each counted word.
    covariate_relevance_ : ndarray of shape (n_covariates,)
        With ``select_covariates`` only, the posterior probability that each of
        ``covariate_names_in_`` differs between the clusters.
    covariate_names_in_ : ndarray of str
        The names of the covariates, after any transformer: "x0", "x1" and so on if
        they had none.
    covariate_transformer_ : transformer or None
        The fitted clone of ``covariate_transformer``.
    center_names_ : ndarray of str
        The names along the last axis of the draws of ``centers``.
    category_names_ : ndarray of str
        The names along the last axis of the draws of ``category_proba``.
    posterior_samples_ : :class:`~sklearn.utils.Bunch`
        Arrays shaped (n_chains, n_draws, ...): ``labels``, ``log_posterior``,
        ``n_clusters``, ``connectivity``, and ``centers`` and ``category_proba`` if
        there are such covariates. A cluster that a draw lacks has NaN. Whatever is
        learned of the priors is in ``edge_prior``, ``covariate_scale``,
        ``word_prior`` and ``relevant``.
    modes_ : Bunch
        The distinct partitions among the draws: ``labels``, of shape
        (n_modes, n_nodes), and ``weights``, heaviest first.
    diagnostics_ : :class:`~sklearn.utils.Bunch`
        ``converged``, ``label_disagreement``, ``rhat`` and ``ess`` by parameter, and
        more; see :doc:`/uncertainty`.
    nodes_ : ndarray of shape (n_nodes,) or None
        The names of the nodes, if the graph had any.
    n_features_in_ : int
        The number of columns of X.

    References
    ----------
    .. [1] L. Shen, A. Amini, N. Josephs and L. Lin, "Bayesian community detection
       for networks with covariates", Bayesian Analysis, 2024.

    Examples
    --------
    >>> from sklearn_sbm import CovariateSBM
    >>> from sklearn_sbm.datasets import make_mixed_covariates
    >>> data = make_mixed_covariates(200, random_state=0)
    >>> model = CovariateSBM(random_state=0)
    >>> model.fit(data.adjacency, covariates=data.covariates).n_clusters_
    4
    >>> list(model.covariate_profiles_)
    ['x0', 'x1=a', 'x1=b']
    """

    _parameter_constraints: ClassVar[dict[str, list]] = {
        **BaseBlockmodel._parameter_constraints,
        "n_clusters": [COUNT, None],
        "concentration": [_SCALE, _AUTO],
        "beta": [_SHAPE, _AUTO],
        "tau": [_SCALE],
        "covariate_scale": [_SCALE, _AUTO],
        "category_prior": [_SHAPE],
        "covariate_columns": [str, "array-like", None],
        "covariate_transformer": [HasMethods(["fit_transform", "transform"]), None],
        "categorical_features": ["array-like", StrOptions({"from_dtype"}), None],
        "count_features": ["array-like", _AUTO, "boolean", None],
        "select_covariates": ["boolean"],
        "standardize": ["boolean"],
        "degree_corrected": ["boolean"],
        "directed": ["boolean"],
        "max_clusters": [COUNT],
    }

    _node_data = ("covariates",)
    __metadata_request__fit = {"covariates": True}
    __metadata_request__predict = {"covariates": True}
    __metadata_request__predict_proba = {"covariates": True}
    __metadata_request__score = {"covariates": True}
    __metadata_request__transform = {"covariates": True}

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        concentration: float | str = "auto",
        beta: float | str = "auto",
        tau: float = 1.0,
        covariate_scale: float | str = 1.0,
        category_prior: float = 1.0,
        covariate_columns: Any = None,
        covariate_transformer: Any = None,
        categorical_features: Any = "from_dtype",
        count_features: Any = "auto",
        select_covariates: bool = False,
        standardize: bool = True,
        degree_corrected: bool = False,
        directed: bool = False,
        max_clusters: int = 200,
        n_init: int = 4,
        n_chains: int = 4,
        n_warmup: int | str = "auto",
        n_draws: int = 500,
        thin: int | str = "auto",
        warm_start: bool = False,
        point_estimate: str = "centroid",
        affinity: str = "precomputed",
        n_neighbors: int = 10,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.concentration = concentration
        self.beta = beta
        self.tau = tau
        self.covariate_scale = covariate_scale
        self.category_prior = category_prior
        self.covariate_columns = covariate_columns
        self.covariate_transformer = covariate_transformer
        self.categorical_features = categorical_features
        self.count_features = count_features
        self.select_covariates = select_covariates
        self.standardize = standardize
        self.degree_corrected = degree_corrected
        self.directed = directed
        self.max_clusters = max_clusters
        self.n_init = n_init
        self.n_chains = n_chains
        self.n_warmup = n_warmup
        self.n_draws = n_draws
        self.thin = thin
        self.warm_start = warm_start
        self.point_estimate = point_estimate
        self.affinity = affinity
        self.n_neighbors = n_neighbors
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        covariates: Any = None,
        known_labels: Any = None,
        init_labels: Any = None,
    ) -> Self:
        """Search for modes, then sample the posterior.

        Parameters
        ----------
        X : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
            The adjacency matrix, with NaN at unobserved pairs, or a networkx or
            igraph graph; or features, with ``affinity="nearest_neighbors"``.
        y : None
            Ignored.
        covariates : {array-like, sparse matrix, frame} of n_nodes rows, default=None
            Numbers, strings, booleans or categories, any of which may be missing.
            Rows are matched to the nodes by name if both have names. To take them
            from X instead, set ``covariate_columns``.
        known_labels, init_labels : array-like of shape (n_nodes,), default=None
            Clusters that are certain, and a partition to start from, as for
            :meth:`LogisticSBM.fit`.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        return self._fit(
            X, y, known_labels, init_labels, covariates=covariates, source=X
        )

    @property
    def _axes(self) -> Axes:  # type: ignore[override]
        axes: Axes = {"n_clusters": (), "connectivity": ("cluster", "cluster")}
        if len(self.center_names_):
            axes["centers"] = ("cluster", "covariate")
        if len(self.category_names_):
            axes["category_proba"] = ("cluster", "category")
        return axes | self._learned_axes

    def _make_posterior(
        self,
        graph: Graph,
        rng: np.random.Generator,
        covariates: Any = None,
        source: Any = None,
    ) -> CovariatePosterior:
        n_nodes = graph.n_nodes
        table, order = self._read_covariates(source, covariates, n_nodes)
        learns_scale = self.covariate_scale == "auto"
        scale = 1.0 if learns_scale else float(self.covariate_scale)
        self._encoding = encoding = fit_encoding(
            table,
            self.categorical_features,
            self.count_features,
            self.standardize,
            scale,
        )
        features = encode(table, encoding, order)
        self._deviations = encoding.unit
        if len(encoding.unit):
            variances = mean_variance_axis(features.values, axis=0)[1]
            self._deviations = np.sqrt(variances) * encoding.unit
        self.covariate_names_in_ = encoding.names
        self.center_names_ = encoding.names[encoding.numeric]
        self.category_names_ = level_names(informative_categories(encoding))

        fixed = self.n_clusters is not None
        beta = None if self.beta == "auto" else float(self.beta)
        concentration = None if beta is None else 1.0
        prior = Prior(
            concentration
            if self.concentration == "auto"
            else float(self.concentration),
            max_clusters=int(self.n_clusters or min(self.max_clusters, n_nodes)),
            fixed=fixed,
        )
        n_slots = prior.max_clusters * (2 if fixed else 1)
        n_columns = len(self.center_names_) + len(self.category_names_)
        n_columns += len(encoding.words)
        column_prior = ColumnPrior(
            center_variance=float(self.tau / scale) ** 2,
            category_prior=float(self.category_prior),
            least_word_prior=max(
                self.category_prior * _LEAST_WORD_PRIOR[fixed], _LEAST_WORD_PRIOR[True]
            ),
            learns_scale=learns_scale and len(self.center_names_) > 0,
            selects=bool(self.select_covariates) and n_columns > 0,
        )
        learned = {
            "edge_prior": (("block", "shape"), beta is None),
            "covariate_scale": (("covariate",), column_prior.learns_scale),
            "word_prior": ((), len(encoding.words) > 0),
            "relevant": (("column",), column_prior.selects),
        }
        self._learned_axes = {name: axes for name, (axes, on) in learned.items() if on}
        require_memory(
            64.0 * n_slots * (n_slots + n_columns) * self._concurrent_jobs(),
            f"Fitting up to {prior.max_clusters:,} clusters with {n_columns:,} "
            "covariates and categories",
            "Lower max_clusters or n_clusters, or use fewer covariates.",
        )
        return CovariatePosterior(
            graph,
            features,
            encoding,
            prior,
            column_prior,
            beta,
            bool(self.degree_corrected),
            rng,
        )

    def _set_parameters(self, posterior: CovariatePosterior, summary: Summary) -> None:
        prior, means = posterior.prior, summary.means
        counts = summary.samples["n_clusters"].ravel()
        self.n_clusters_proba_ = np.bincount(counts) / len(counts)
        self.connectivity_ = means["connectivity"]
        self._describe_covariates(posterior.features, summary)
        self._fitted_model = prediction.settings(posterior)
        if self.degree_corrected:
            theta = self._fitted_model.theta
            self.theta_ = (theta if self.directed else theta[0]).copy()
        limited = not prior.fixed and 1 < prior.max_clusters < posterior.graph.n_nodes
        if limited and counts.max() == prior.max_clusters:
            warnings.warn(
                f"The number of clusters reached max_clusters={prior.max_clusters}, "
                "which cut off its posterior. Raise max_clusters; or, if so many make "
                "no sense, raise covariate_scale or set standardize=True.",
                UserWarning,
                stacklevel=5,
            )

    def _describe_covariates(self, features: Features, summary: Summary) -> None:
        encoding, means = self._encoding, dict(summary.means)
        if self.select_covariates:
            self.covariate_relevance_ = relevance(encoding, means.get("relevant", []))
        self._telling_words = None
        if n_words := len(encoding.words):
            found = (features.counts.T @ summary.membership).T
            relevant = means["relevant"][-n_words:] if "relevant" in means else 1.0
            means["word_proba"] = word_proba(found, means["word_prior"], relevant)
            overall = found.sum(axis=0) / found.sum()
            best = telling_words(means["word_proba"], overall, _N_TELLING)
            self._telling_words = encoding.names[encoding.words][best]
        self.covariate_profiles_ = profiles(encoding, means)

    def _read_covariates(
        self, X: Any, covariates: Any, n_nodes: int
    ) -> tuple[Table, np.ndarray | None]:
        """Return the table to fit, and the order that matches it to the nodes."""
        columns = self.covariate_columns
        self._attribute_names = [columns] if isinstance(columns, str) else []
        if not (columns is None or isinstance(columns, str)):
            self._attribute_names = name_array(columns).tolist()
        if self._attribute_names and covariates is not None:
            raise ValueError(
                "The covariates are given twice. Pass covariates=, or set "
                "covariate_columns, but not both."
            )
        if self._attribute_names:
            covariates = select_columns(node_attributes(X), self._attribute_names)
        self.covariate_transformer_ = None
        if covariates is None:
            if self.covariate_transformer is not None and columns is None:
                warnings.warn(
                    "covariate_transformer has no covariates to transform, so the "
                    "edges alone were used. Set covariate_columns, to [] if none are "
                    "meant, or pass covariates=.",
                    UserWarning,
                    stacklevel=6,
                )
            return no_covariates(n_nodes), None
        if self.covariate_transformer is None:
            table = read_table(covariates)
        else:
            self.covariate_transformer_ = clone(self.covariate_transformer)
            table = transformed_table(self.covariate_transformer_, covariates, fit=True)
        order = _row_order(covariates, self.nodes_)
        check_row_count(table, n_nodes)
        return table, order

    def _read_node_data(
        self, X: Any, n_new: int, node_data: dict[str, Any]
    ) -> dict[str, Any]:
        if (covariates := self._find_covariates(X, node_data)) is None:
            return {}
        order = _row_order(covariates, row_names(X))
        if self.covariate_transformer_ is None:
            table = read_table(covariates)
        else:
            table = transformed_table(
                self.covariate_transformer_, covariates, fit=False
            )
        check_row_count(table, n_new)
        return {"features": encode(table, self._encoding, order)}

    def _find_covariates(self, X: Any, node_data: dict[str, Any]) -> Any:
        """Return the covariates of new nodes: those passed, or else those in X."""
        covariates = node_data.get("covariates")
        if (
            covariates is None
            and self._attribute_names
            and (found := node_attributes(X))
        ):
            return select_columns(found, self._attribute_names)
        return covariates

    def _warn_absent_data(self, X: Any, node_data: dict[str, Any]) -> None:
        if (
            len(self.covariate_names_in_)
            and self._find_covariates(X, node_data) is None
        ):
            warnings.warn(
                "This model was fitted with covariates, but the new nodes have none, "
                "so their edges alone were used. Pass covariates=. In a search or a "
                "pipeline, pass a Network and set covariate_columns, or enable "
                "metadata routing.",
                UserWarning,
                stacklevel=3,
            )

    def _covariate_contrasts(self) -> dict[str, np.ndarray]:
        units = zip(self.center_names_.tolist(), self._deviations, strict=True)
        return contrasts(self.covariate_profiles_, self.labels_, dict(units))

    def _describe_words(self) -> tuple[np.ndarray | None, np.ndarray]:
        return self._telling_words, self._encoding.names[self._encoding.words]

    def _predict_draw(
        self, rows: NewNodes, draw: State, features: Features | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        return prediction.predict_rows(rows, draw, features, self._fitted_model)

    def _edge_proba_draw(
        self, first: np.ndarray, second: np.ndarray, draw: State
    ) -> np.ndarray:
        return prediction.edge_proba(first, second, draw, self._fitted_model)

    def _sample_draw(self, draw: State, rng: np.random.Generator) -> sp.csr_array:
        return prediction.sample_graph(draw, self._fitted_model, rng)


def _row_order(covariates: Any, nodes: np.ndarray | None) -> np.ndarray | None:
    """Return the order that matches rows to nodes by name, if both have names."""
    names = row_names(covariates)
    if names is None or nodes is None:
        return None
    return match_names(names, nodes, "the rows of covariates")
