"""The model bound to a graph: its terms, its starts and its parameters."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from sklearn.preprocessing import normalize
from sklearn.utils import Bunch

from .._core.model import State
from .._core.starts import spectral_embedding
from .._network.graph import Graph
from .._terms.columns import (
    ColumnPrior,
    Features,
    column_parameters,
    column_terms,
    one_hot,
    split_gaps,
)
from .._terms.edges import Edges
from .._terms.model import Model, Prior, make_pairs
from .._terms.partition import Partition
from .._terms.posterior import TermPosterior
from .._terms.starts import covariate_points, nearest_known, word_points
from .._terms.term import Slots, Term


class CovariatePosterior(TermPosterior):
    """The posterior of a partition, given a graph and encoded covariates."""

    def __init__(
        self,
        graph: Graph,
        features: Features,
        encoding: Bunch,
        prior: Prior,
        column_prior: ColumnPrior,
        beta: float | None,
        degree_corrected: bool,
        rng: np.random.Generator,
    ) -> None:
        self.features, self.column_prior, self.beta = features, column_prior, beta
        self.shift, self.unit = encoding.shift, encoding.unit
        self.pairs = make_pairs(graph, degree_corrected)
        terms: list[Callable[[Slots], Term]] = [
            partial(Edges, pairs=self.pairs, beta=beta),
            *column_terms(features, column_prior),
        ]
        # The work leaves out how many numbers are stored, so that sparse and dense
        # ones give the same chains.
        n_columns = min(features.values.shape[1], 100) + features.levels.shape[1]
        work = (graph.n_nodes * (2 + n_columns) + graph.edges.nnz) / 2
        model = Model(terms, prior, self.pairs.links)
        super().__init__(graph, model, work + features.counts.nnz)

        count = self.n_start_clusters
        self.embedding = spectral_embedding(graph, count, rng, assortative=False)
        self.topics = self.joint = None
        if features.counts.shape[1]:
            self.topics = word_points(graph, features.counts, count, rng)
            # Words make each sweep and swap dearer, and leave fewer nodes in doubt.
            self.thin_budget, self.swap_share = (1, 4), 0.5
        if n_columns:
            parts = [split_gaps(features.values)[0], one_hot(features)]
            points = covariate_points(graph, sp.hstack(parts, format="csr"), count, rng)
            self.joint = np.hstack([self.embedding, points])

    def points(self, kind: int, count: int) -> np.ndarray | None:
        """Begin with the graph and the covariates together, and once with it alone."""
        if kind == 2:
            return normalize(self.embedding[:, :count])
        if self.topics is not None and (kind or self.joint is None):
            return self.topics
        if kind:
            return None
        return normalize(self.embedding) if self.joint is None else self.joint

    def extend_known(self, rng: np.random.Generator) -> np.ndarray | None:
        """Classify the nodes' points, if every cluster has known nodes."""
        known = self.graph.known
        points = self.joint if self.topics is None else self.topics
        if known is None or points is None:
            return None
        if len(np.unique(known[known >= 0])) != self.n_clusters:
            return None
        return nearest_known(points, known, rng)

    def parameters(self, partition: Partition) -> State:
        """Return the parameters, with the centres in the covariates' own units."""
        edges = partition.terms[0]
        assert isinstance(edges, Edges)
        state = column_parameters(partition.terms, self.column_prior)
        state["connectivity"] = edges.connectivity()
        if self.beta is None:
            state["edge_prior"] = edges.prior()
        if "centers" in state:
            state["centers"] = state["centers"] * self.unit + self.shift
        return state
