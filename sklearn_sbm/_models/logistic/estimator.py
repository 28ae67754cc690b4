"""The LogisticSBM estimator."""

from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from ..._base.table import Table
from ..._engines.terms.covariates.base import CovariateBlockmodel
from ..._engines.terms.covariates.features import check_row_count
from ..._engines.terms.covariates.levels import new_levels
from ..._engines.terms.covariates.table import read_table
from ..._network.graph import Graph, NewNodes
from ..._posterior.summary import Summary
from ..._sampling.model import Axes, State
from ..._search.labels import spread
from ..._support.memory import require_memory
from ..._support.optional import import_optional
from ..._support.params import POSITIVE, Interval, StrOptions
from .attributes import attribute_axes, odds_table, read_attributes
from .design import Design, table_name
from .model import LogisticModel
from .polya_gamma import chain_bytes
from .posterior import LogisticPosterior
from .prediction import edge_proba, level_gain, predict_rows, sample_graph

# The largest graph for which "auto" takes the Pólya-Gamma sampler.
_POLYA_GAMMA_NODES = 20
_AXES = {"gamma": ("cluster", "cluster"), "eta": ("node",), "weights": ("cluster",)}
_PRIOR_AXES = {
    "eta_level": ("cluster",),
    "eta_scale": (),
    "gamma_level": (),
    "gamma_scale": (),
}


class LogisticSBM(CovariateBlockmodel):
    """Bayesian degree-corrected blockmodel with a logistic link.

    An edge joins nodes i and j with log-odds ``gamma[z_i, z_j] + eta_i + eta_j``,
    where ``gamma`` is zero within a community and at most zero between two. Each
    community has at least two nodes. The graph is undirected and unweighted.

    Each attribute that it adjusts for adds ``delta[level_i, level_j]``, so that the
    communities are what remains beyond the attributes.

    Parameters
    ----------
    n_clusters : int, default=2
        The number of communities, K.
    tau : float or "auto", default="auto"
        "auto" learns the priors: each ``eta`` is normal about its community's own
        level, each ``gamma`` about a common one, and both widths are learned too. A
        number from 1e-4 to 1e4 is the paper's prior, the standard deviation of both
        about 0. The paper has 10, under which chains mix far more slowly.
    concentration : float, default=1.0
        The parameter of the Dirichlet prior on the communities' weights. Larger
        values favour equal sizes.
    degree_corrected : bool, default=True
        If False, the nodes share one intercept, and each ``eta`` is half of it.
    assortative : bool, default=True
        If False, ``gamma`` may be positive, which allows bipartite structure.
    adjust_for : str or list of str, default=None
        The node attributes of X whose effect on the edges is set apart; or else pass a
        table to :meth:`fit`. Strings, booleans and categories have a level for each
        value, as has a number with up to 12 values. Other numbers are cut into
        quantile bins, and the missing values are one more level.
    sampler : {"auto", "polya-gamma", "linear"}, default="auto"
        Both samplers have the same posterior. A sweep of the paper's Pólya-Gamma
        sampler costs O(n^3), and one of the linear sampler O(edges + nK). "auto"
        takes the first up to 20 nodes.
    n_init : int, default=9
        The number of restarts of the mode search.
    n_chains : int, default=4
        The number of chains, which start independently of each other.
    %(n_warmup)s
    n_draws : int, default=500
        The draws kept per chain. With 0 the fit ends at the best mode.
    %(thin)s
    %(membership_tol)s
    %(warm_start)s
    point_estimate : {"centroid", "binder", "map"}, default="centroid"
        What ``labels_`` holds: each node's likeliest community, the partition of
        least expected Binder loss, or the labels of the highest state found.
    %(affinity)s
    %(n_neighbors)s
    %(n_jobs)s
    %(random_state)s
    %(verbose)s

    Attributes
    ----------
    labels_ : ndarray of shape (n_nodes,)
        The communities, numbered in order of first appearance.
    n_clusters_ : int
        The number of communities in ``labels_``.
    membership_ : ndarray of shape (n_nodes, n_clusters)
        The posterior probability of each node's being in each community.
    gamma_ : ndarray of shape (n_clusters, n_clusters)
        The posterior mean of the log-odds between communities, relative to within.
    eta_ : ndarray of shape (n_nodes,)
        The posterior mean of each node's intercept.
    weights_ : ndarray of shape (n_clusters,)
        The posterior mean of the communities' weights, the paper's pi.
    adjustments_ : dict of pandas.DataFrame
        For each attribute, the posterior mean of ``delta``: the log-odds that it adds
        to an edge, by the levels of both ends. :meth:`summary` gives odds ratios.
    prior_ : Bunch
        The priors' ``eta_level`` for each community, ``gamma_level``, ``eta_scale``
        and ``gamma_scale``: posterior means with ``tau="auto"``, or else 0 and tau.
        Without degree correction, ``eta_scale`` is that of the intercept. Any
        ``adjustment_scale`` is how far each ``delta`` strays from like against unlike.
    posterior_samples_ : Bunch
        ``labels``, ``gamma``, ``eta``, ``weights``, ``log_posterior`` and any learned
        entries of ``prior_``, each shaped (n_chains, n_draws, ...). An attribute such
        as "office" adds ``delta_office``, in the order of its ``adjustments_``. Under
        ``tau="auto"``, ``log_posterior`` is the density of standardised etas.
    %(modes_)s
    %(diagnostics_)s
    sampler_ : str
        The sampler that was used.
    %(nodes_)s
    %(n_features_in_)s

    Notes
    -----
    An attribute's table is normal about a pattern, with a width t that has
    ``1 / t**2 ~ Gamma(1, 0.05)``. The pattern has an effect of being unlike and, for a
    number, of distance, each N(0, 4²), and one of each level, N(0, 1). With a number
    for ``tau`` it also has an intercept. The odds ratio in :meth:`summary` is the
    exponential of ``(delta[l, l] + delta[m, m]) / 2 - delta[l, m]``, averaged over the
    pairs of unlike nodes whose levels are not missing.

    References
    ----------
    L. Peng and L. Carvalho, "Bayesian degree-corrected stochastic blockmodels for
    community detection", Electronic Journal of Statistics, 2016.

    Examples
    --------
    >>> from sklearn_sbm import LogisticSBM
    >>> from sklearn_sbm.datasets import load_karate_club
    >>> club = load_karate_club()
    >>> model = LogisticSBM(n_clusters=2, random_state=0).fit(club.adjacency)
    >>> model.labels_[[0, 33]].tolist()
    [0, 1]
    >>> model.posterior_samples_.gamma.shape
    (4, 500, 2, 2)

    How much likelier is a friendship within a faction than between the two?

    >>> model = LogisticSBM(n_clusters=1, random_state=0)
    >>> model = model.fit(club.adjacency, covariates={"faction": club.target})
    >>> bool(model.summary().adjustments.odds_ratio_low["faction"] > 5)
    True
    """

    _parameter_constraints = {
        **CovariateBlockmodel._parameter_constraints,
        "tau": [Interval(Real, 1e-4, 1e4, closed="both"), StrOptions({"auto"})],
        "concentration": [POSITIVE],
        "degree_corrected": ["boolean"],
        "assortative": ["boolean"],
        "adjust_for": [str, "array-like", None],
        "sampler": [StrOptions({"auto", "polya-gamma", "linear"})],
    }
    _nodes_per_cluster = LogisticPosterior.min_cluster_size
    _n_scoring_draws = 500
    _columns_parameter = "adjust_for"
    #: What `read_attributes` returned, with the mean ``tables``; None without any.
    _attributes: Bunch | None = None

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        tau: float | str = "auto",
        concentration: float = 1.0,
        degree_corrected: bool = True,
        assortative: bool = True,
        adjust_for: Any = None,
        sampler: str = "auto",
        n_init: int = 9,
        n_chains: int = 4,
        n_warmup: int | str = "auto",
        n_draws: int = 500,
        thin: int | str = "auto",
        membership_tol: float = 0.1,
        warm_start: bool = False,
        point_estimate: str = "centroid",
        affinity: str = "precomputed",
        n_neighbors: int = 10,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.tau = tau
        self.concentration = concentration
        self.degree_corrected = degree_corrected
        self.assortative = assortative
        self.adjust_for = adjust_for
        self.sampler = sampler
        self.n_init = n_init
        self.n_chains = n_chains
        self.n_warmup = n_warmup
        self.n_draws = n_draws
        self.thin = thin
        self.membership_tol = membership_tol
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
            The adjacency matrix, with NaN at unobserved pairs, or any graph object;
            or features, with ``affinity="nearest_neighbors"``.
        y : None
            Ignored.
        covariates : {array-like, frame, dict of columns} of n_nodes rows, default=None
            The attributes to adjust for, unless ``adjust_for`` names them. They are
            read, and matched to the nodes, as by :meth:`CovariateSBM.fit`.
        known_labels : array-like of int of shape (n_nodes,), default=None
            Each node's cluster, from 0, where that is certain, and else -1. The result
            keeps these numbers.
        init_labels : array-like of shape (n_nodes,) or list of sets, default=None
            A partition from which every restart climbs, as labels or as the nodes of
            each cluster. Clusters are merged or added to make ``n_clusters``.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        return self._fit(
            X, y, known_labels, init_labels, covariates=covariates, source=X
        )

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        # Any y, also a table, is for a later step of a pipeline.
        return super().fit_transform(X, None, **fit_params)

    @property
    def adjustments_(self) -> dict[str, Any]:
        """Each attribute's log-odds by pair of levels, as a pandas table."""
        check_is_fitted(self)
        if self._attributes is None:
            return {}
        pandas, frames = import_optional("pandas"), {}
        for rule in self._attributes.rules:
            levels = pandas.Index(rule.labels, name=rule.name)
            table = self._attributes.tables[rule.name]
            frames[rule.name] = pandas.DataFrame(table, levels, levels, copy=True)
        return frames

    @property
    def _axes(self) -> Axes:  # type: ignore[override]
        axes = _AXES | (_PRIOR_AXES if self._fitted_model["tau"] is None else {})
        return axes | (attribute_axes(self._attributes) if self._attributes else {})

    def _has_covariates(self) -> bool:
        return self._attributes is not None

    def _upgrade_from_2(self) -> None:
        super()._upgrade_from_2()
        if hasattr(self, "labels_"):
            self.prior_, self._n_scoring_draws = self._fixed_prior(), 2000

    def _fixed_prior(self) -> Bunch:
        tau, levels = self._fitted_model["tau"], np.zeros(len(self.gamma_))
        return Bunch(eta_level=levels, eta_scale=tau, gamma_level=0.0, gamma_scale=tau)

    def _make_posterior(
        self,
        graph: Graph,
        rng: np.random.Generator,
        covariates: Any = None,
        source: Any = None,
    ) -> LogisticPosterior:
        model = LogisticModel(
            graph,
            int(self.n_clusters),
            None if self.tau == "auto" else float(self.tau),
            float(self.concentration),
            bool(self.degree_corrected),
            bool(self.assortative),
            self._make_design(graph, self._fit_covariates(source, covariates)[0]),
        )
        sampler = self.sampler
        if sampler == "auto":
            sampler = "polya-gamma" if graph.n_nodes <= _POLYA_GAMMA_NODES else "linear"
        if sampler == "polya-gamma" and self.n_draws:
            require_memory(
                chain_bytes(model) * self._concurrent_jobs(),
                f"The Pólya-Gamma sampler on {graph.n_nodes:,} nodes",
                "Use sampler='linear', which has the same posterior.",
            )
        self._fitted_model: dict[str, Any] = {
            "tau": model.tau,
            "degree_corrected": model.degree_corrected,
        }
        return LogisticPosterior(model, sampler, rng)

    def _make_design(self, graph: Graph, covariates: Any) -> Design | None:
        self._attributes = None
        if covariates is None:
            return None
        table, corrected = read_table(covariates), bool(self.degree_corrected)
        check_row_count(table, graph.n_nodes)
        self._attributes = found = read_attributes(table)
        levels, intercept = found.cell_levels[found.cells], self.tau != "auto"
        return Design(graph, found.rules, levels, corrected, intercept and corrected)

    def _set_parameters(self, posterior: LogisticPosterior, summary: Summary) -> None:
        self.gamma_ = summary.means["gamma"]
        self.eta_ = summary.means["eta"]
        self.weights_ = summary.means["weights"]
        self.sampler_ = posterior.sampler
        self.prior_ = self._fixed_prior()
        if posterior.model.tau is None:
            self.prior_.update({name: summary.means[name][()] for name in _PRIOR_AXES})
        if (found := self._attributes) is not None:
            found.tables = {
                x.name: summary.means[table_name(x.name)] for x in found.rules
            }
            self.prior_.adjustment_scale = summary.means["adjustment_scale"]

    def _describe_adjustments(self) -> Table | None:
        if self._attributes is None:
            return None
        sampled = self.posterior_samples_.log_posterior.size > 0
        return odds_table(self._attributes, self._draws(), sampled)

    def _price(self) -> float:
        tau = self._fitted_model["tau"]
        # The attributes' tables have an intercept, which leaves clusters no such gain.
        if (
            tau is None
            or self._attributes
            or not self._fitted_model["degree_corrected"]
        ):
            return super()._price()
        indices = spread(self._draws().log_posterior.size, self._n_predictive_draws)
        gains = [level_gain(draw, tau) for draw, _ in self._iter_draws(indices)]
        return super()._price() + max(float(np.mean(gains)), 0)

    def _read_node_data(
        self, X: Any, n_new: int, node_data: dict[str, Any]
    ) -> dict[str, Any]:
        if (found := self._attributes) is None:
            if node_data.get("covariates") is not None:
                raise ValueError(
                    "This model was fitted without covariates, so it has no use for "
                    "those of new nodes. Pass them to fit as well, or leave them out."
                )
            return {}
        names = {rule.name for rule in found.rules}
        if (covariates := self._new_covariates(X, node_data, names)) is None:
            return {}
        table = read_table(covariates)
        check_row_count(table, n_new)
        return {"levels": new_levels(table, found.rules, found.named)}

    def _predict_rows(
        self, rows: NewNodes, draws: Iterable[State], **extras: Any
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        settings = self._fitted_model | extras
        return predict_rows(rows, draws, attributes=self._attributes, **settings)

    def _predict_draw(
        self, rows: NewNodes, draw: State, **extras: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        return next(self._predict_rows(rows, [draw], **extras))

    def _predict_draws(
        self, rows: NewNodes, indices: np.ndarray, **extras: Any
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        draws = (draw for draw, _ in self._iter_draws(indices))
        for density, proba in self._predict_rows(rows, draws, **extras):
            yield density, proba, np.arange(proba.shape[1])

    def _link_groups(self) -> np.ndarray:
        if self._attributes is None:
            return self.labels_
        return self._attributes.cells * self.n_clusters_ + self.labels_

    def _edge_proba_draw(
        self, first: np.ndarray, second: np.ndarray, draw: State
    ) -> np.ndarray:
        return edge_proba(first, second, draw, self._attributes)

    def _sample_draw(self, draw: State, rng: np.random.Generator) -> sp.csr_array:
        return sample_graph(draw, self._attributes, rng)
