"""The base class, which owns the path from input to summaries."""

from abc import ABCMeta, abstractmethod
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from sklearn.base import ClusterMixin
from sklearn.utils import Bunch, ClassifierTags, Tags

from .._network.graph import Graph
from .diagnostics import diagnose, warn_unconverged
from .export import ExportMixin
from .links import LinksMixin
from .memory import require_memory
from .model import Posterior
from .observed import observe
from .parallel import single_threaded
from .params import COUNT, NON_NEGATIVE_COUNT, StrOptions, seed_sequence
from .report import ReportMixin
from .runner import Runner
from .storage import StorageMixin
from .summary import Summary, summarise
from .transform import TransformMixin


class BaseBlockmodel(
    TransformMixin,
    LinksMixin,
    ReportMixin,
    ExportMixin,
    ClusterMixin,
    StorageMixin,
    metaclass=ABCMeta,
):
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
    #: The fewest nodes that each of ``n_clusters`` clusters needs.
    _nodes_per_cluster: ClassVar[int] = 1

    n_init: Any
    n_chains: int
    n_warmup: int
    n_draws: int
    thin: int
    point_estimate: str
    n_jobs: int | None
    random_state: Any
    verbose: int

    @abstractmethod
    def _make_posterior(self, graph: Graph, rng: np.random.Generator) -> Posterior:
        """Bind the model to the graph; `_fit` passes its extra keywords on."""

    @abstractmethod
    def _set_parameters(self, posterior: Any, summary: Summary) -> None:
        """Set the model's own fitted attributes."""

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
        self._observed = observe(graph, summary.labels)
        self.posterior_samples_ = Bunch(**summary.samples)
        if not self.n_draws:
            self._mode_draw = summary.samples
            for name, value in summary.samples.items():
                shape = (self.n_chains, 0, *value.shape[2:])
                self.posterior_samples_[name] = np.empty(shape, value.dtype)
        self.diagnostics_ = diagnose(self.posterior_samples_, self._axes, restarted)
        self._set_parameters(posterior, summary)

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
