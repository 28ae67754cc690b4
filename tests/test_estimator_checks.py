"""A sound clusterer passes the checks, and each fault is caught by its own check."""

import html
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist
from scipy.special import logsumexp, softmax
from sklearn.base import BaseEstimator, ClusterMixin, TransformerMixin
from sklearn.utils import Bunch

from sklearn_sbm import LogisticSBM
from sklearn_sbm._network.graph import check_graph, check_new_nodes
from sklearn_sbm.estimator_checks import (
    check_graph_estimator,
    parametrize_with_graph_checks,
)
from sklearn_sbm.metrics import remap_labels

pd = pytest.importorskip("pandas")


class Ward(TransformerMixin, ClusterMixin, BaseEstimator):
    """A small clusterer with the whole interface, and one fault on request."""

    def __init__(self, n_clusters=2, n_draws=3, n_jobs=None, fault=None):
        self.n_clusters = n_clusters
        self.n_draws = n_draws
        self.n_jobs = n_jobs
        self.fault = fault

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.allow_nan = True
        return tags

    def _read(self, X, y):
        if np.ndim(y) == 2 and self.fault != "takes a 2-D y":
            raise ValueError("y is 2-D")
        if self.fault == "sorts in place" and sp.issparse(X) and X.format == "csr":
            X.sort_indices()
        if self.fault == "clears the diagonal" and not sp.issparse(X):
            np.fill_diagonal(X, 0)
        if self.fault == "takes negative entries":
            X = abs(X)
        if self.fault == "counts stored zeros" and sp.issparse(X):
            X = sp.csr_array(X, dtype=float, copy=True)
            X.data[:] = 1
        if self.fault == "vague error" and X.shape[0] != X.shape[1]:
            raise ValueError("Bad input.")
        with warnings.catch_warnings():
            if self.fault == "silent":
                warnings.simplefilter("ignore")
            A = check_graph(X).edges.toarray()
        if self.fault == "reads the lower triangle" and not sp.issparse(X):
            A = A * (np.tril(X) + np.tril(X).T != 0)
        if len(A) < self.n_clusters:
            raise ValueError("Too few nodes for n_clusters")
        return A

    def fit(self, X, y=None, known_labels=None, init_labels=None):
        A, fault = self._read(X, y), self.fault
        labels = fcluster(linkage(pdist(A @ A), "ward"), self.n_clusters, "maxclust")
        if fault == "ignores the graph" or (
            fault == "needs draws" and not self.n_draws
        ):
            labels = np.arange(len(A)) % self.n_clusters
        if fault == "needs edges" and not A.any():
            raise ZeroDivisionError
        if (fault == "depends on n_jobs" and self.n_jobs == 2) or (
            fault == "remembers" and hasattr(self, "labels_")
        ):
            labels = np.roll(labels, 1)
        self.labels_ = labels = self._obey(labels, known_labels, init_labels)
        self.membership_ = members = np.eye(self.n_clusters)[labels]
        sizes = members.sum(axis=0)
        self.nodes_ = getattr(X, "nodes", np.arange(len(A)))
        self.block_edges_ = members.T @ A @ members
        self.density_ = (members.T @ A @ members + 1) / (np.outer(sizes, sizes) + 2)
        draws = np.tile(labels, (2, self.n_draws, 1))
        self.posterior_samples_ = Bunch(
            labels=draws, log_posterior=np.full(draws.shape[:2], -A.sum())
        )
        self._spoil(fault, draws)
        return self

    def _obey(self, labels, known, start):
        if isinstance(start, list):
            start = np.isin(np.arange(len(labels)), list(start[0]))
        if start is not None and self.fault != "ignores the start":
            labels = start
        labels = remap_labels(labels)
        if known is None:
            return labels
        if len(known) != len(labels):
            raise ValueError("known_labels has the wrong length")
        if self.fault != "only the known follow":
            votes = [known[(labels == k) & (known >= 0)] for k in np.unique(labels)]
            labels = np.array([np.bincount(each).argmax() for each in votes])[labels]
        return np.where((known < 0) | (self.fault == "known is a hint"), labels, known)

    def _spoil(self, fault, draws):
        if fault == "labels out of order":
            self.labels_ = self.labels_.max() - self.labels_
        elif fault == "wrong n_clusters_":
            self.n_clusters_ = 7
        elif fault == "membership renumbered":
            self.membership_ = self.membership_[:, ::-1]
        elif fault == "membership not normalised":
            self.membership_ = self.membership_ + 0.1
        elif fault == "one chain switched":
            draws[1] = (draws[1] + 1) % self.n_clusters
        elif fault == "draws without chains":
            self.posterior_samples_.labels = draws[0]

    def _joint(self, X):
        edges, missing = (part.toarray() for part in check_new_nodes(X))
        chance = self.density_[self.labels_]
        absent = 1 - edges - missing * (self.fault != "NaN is no edge")
        return (
            edges @ np.log(chance) + absent @ np.log1p(-chance) - np.log(len(chance.T))
        )

    def predict_proba(self, X):
        joint = self._joint(X)
        if self.fault == "rows interact":
            joint = (joint - joint.mean(axis=0)) / 20
        return softmax(joint[:, :: -1 if self.fault == "renumbers" else 1], axis=1)

    def predict(self, X):
        return self.predict_proba(X).argmax(axis=1)

    def score_samples(self, X):
        scores = logsumexp(self._joint(X), axis=1)
        return 0 * scores - 1 if self.fault == "flat score" else scores

    def score(self, X, y=None):
        return (np.sum if self.fault == "summed score" else np.mean)(
            self.score_samples(X)
        )

    def transform(self, X):
        return self.predict_proba(X) * (self.fault != "constant features")

    def fit_transform(self, X):
        features = self.fit(X).transform(X)
        return features[:, ::-1] if self.fault == "two kinds of features" else features

    def summary(self):
        sizes = np.bincount(self.labels_)
        pairs = np.outer(sizes, sizes) - np.diag(sizes) * (self.fault != "self-pairs")
        name = str(self.nodes_[0])
        return Bunch(
            clusters={"size": sizes + (self.fault == "wrong sizes")},
            densities=self.block_edges_ / pairs,
            _repr_html_=lambda: name if self.fault == "raw HTML" else html.escape(name),
        )

    def suggest_links(self, X, n_links):
        pairs = np.argwhere(np.triu((self.fault == "suggests edges") == X, 1))
        table = pd.DataFrame(pairs, columns=["source", "target"])
        table["probability"] = self.predict_edge_proba(pairs)
        worst_first = self.fault == "suggests the worst"
        return table.sort_values("probability", ascending=worst_first)[:n_links]

    def predict_edge_proba(self, pairs, by=None):
        if by == "name" and self.fault != "names are positions":
            pairs = [list(map(list(self.nodes_).index, pair)) for pair in pairs]
        proba = self.density_[tuple(self.labels_[pairs].T)]
        return 1 - proba if self.fault == "inverts probabilities" else proba

    def sample(self, random_state=None):
        rng = np.random.default_rng(0 if self.fault == "one sample" else random_state)
        chance = self.density_[self.labels_][:, self.labels_]
        upper = np.triu(rng.random(chance.shape) < chance, 1)
        return upper | upper.T


def run(estimator, name):
    cases = parametrize_with_graph_checks([estimator], sklearn_checks=False).args[1]
    (check,) = (case.values[1] for case in cases if case.id.endswith(name))
    check(estimator)


FAULTS = [
    ("ignores the graph", "planted_recovery", "Rand index"),
    ("remembers", "reproducible", "second fit"),
    ("depends on n_jobs", "n_jobs", "changes with n_jobs"),
    ("labels out of order", "labels_and_membership", "first appearance"),
    ("wrong n_clusters_", "labels_and_membership", "n_clusters_"),
    ("membership renumbered", "labels_and_membership", "numbered like"),
    ("membership not normalised", "labels_and_membership", "sum to 1"),
    ("one chain switched", "posterior_samples", "numbered like"),
    ("draws without chains", "posterior_samples", "shape"),
    ("needs draws", "point_estimates", "n_draws"),
    ("renumbers", "predict_new_nodes", "beside labels_"),
    ("rows interact", "predict_new_nodes", "other rows"),
    ("flat score", "score_new_nodes", "scrambled"),
    ("summed score", "score_new_nodes", "mean"),
    ("inverts probabilities", "edge_probabilities", "likelier within"),
    ("one sample", "sample", "random_state"),
    ("constant features", "transform", "after transform"),
    ("two kinds of features", "transform", "fit_transform"),
    ("names are positions", "pairs_by_name", "by name and by position"),
    ("suggests edges", "suggest_links", "no edge"),
    ("suggests the worst", "suggest_links", "likeliest"),
    ("wrong sizes", "summary", "size"),
    ("self-pairs", "summary", "share of pairs"),
    ("raw HTML", "summary", "stay text"),
    ("known is a hint", "known_labels", "its own number"),
    ("only the known follow", "known_labels", "other nodes"),
    ("ignores the start", "init_labels", "must start from"),
    ("counts stored zeros", "dense_equals_sparse", "stored zeros"),
    ("sorts in place", "input_unchanged", "csr_array, was changed"),
    ("clears the diagonal", "input_unchanged", "ndarray, was changed"),
    ("takes negative entries", "bad_input_refused", "negative"),
    ("takes a 2-D y", "bad_input_refused", "2-D y"),
    ("vague error", "bad_input_refused", "name the cause"),
    ("silent", "asymmetric_input", "one warning"),
    ("reads the lower triangle", "asymmetric_input", "upper triangle"),
    ("silent", "weighted_input", "unused"),
    ("needs edges", "odd_graphs", "no edges"),
    ("NaN is no edge", "unobserved_pairs", "likelier with NaN"),
]


def test_a_sound_clusterer_passes_and_every_check_has_a_fault():
    results = check_graph_estimator(Ward(), sklearn_checks=False)
    passed = {x["check_name"] for x in results if x["status"] == "passed"}
    assert passed == {f"check_{name}" for _, name, _ in FAULTS}


@pytest.mark.parametrize(("fault", "name", "message"), FAULTS)
def test_each_fault_is_caught(fault, name, message):
    with pytest.raises(AssertionError, match=message):
        run(Ward(fault=fault), f"check_{name}")


def test_all_failures_are_listed_unless_expected():
    model = Ward(fault="silent")
    with pytest.raises(AssertionError, match=r"(?s)2 of.*asymmetric.*weighted"):
        check_graph_estimator(model, sklearn_checks=False)
    reasons = dict.fromkeys(["check_asymmetric_input", "check_weighted_input"], "quiet")
    results = check_graph_estimator(
        model, sklearn_checks=False, expected_failed_checks=reasons
    )
    assert {x["check_name"] for x in results if x["status"] == "xfail"} == set(reasons)
    mark = parametrize_with_graph_checks(
        [model], expected_failed_checks=lambda _: reasons
    )
    assert sum(bool(case.marks) for case in mark.args[1]) == 2


def test_the_checks_of_scikit_learn_are_included():
    with pytest.raises(AssertionError, match="check_n_features_in"):
        check_graph_estimator(Ward())
    with pytest.raises(TypeError, match="instance"):
        check_graph_estimator(Ward)


def test_only_default_chains_are_shortened():
    runs = []

    class Spy(LogisticSBM):
        def _make_posterior(self, *args, **kwargs):
            runs.append((self.n_warmup, self.n_draws))
            return super()._make_posterior(*args, **kwargs)

    run(Spy(n_warmup=3), "check_sample")
    run(Spy(n_warmup=3), "check_planted_recovery")
    assert runs == [(3, 10), (3, LogisticSBM().n_draws)]
