import math

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy import stats
from scipy.special import betaln, gammaln, xlogy

from sklearn_sbm.metrics import bic, waic
from tests.covariate.reference import random_case
from tests.networks import load


def blocks(A, labels, directed):
    """Return the observed entries of each block, pair by pair."""
    found = {}
    for i, j in zip(*np.nonzero(~np.isnan(A)), strict=True):
        if i < j or (directed and i != j):
            key = labels[i], labels[j]
            found.setdefault(key if directed else frozenset(key), []).append(A[i, j])
    return [np.array(entries) for entries in found.values()]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("unobserved", [False, True])
@pytest.mark.parametrize("n_clusters", [1, 3, 40])
def test_criteria_equal_their_definitions(directed, unobserved, n_clusters):
    A = random_case(14, 0, "", directed, unobserved)[0]
    labels = np.random.default_rng(0).integers(n_clusters, size=14) * 5 - 7
    sizes = np.unique(labels, return_counts=True)[1]
    count, entries = len(sizes), blocks(A, labels, directed)

    marginal = sum(betaln(x.sum() + 1, (1 - x).sum() + 1) for x in entries)
    marginal += gammaln(sizes + 1).sum() - gammaln((sizes + 1).sum())
    assert bic(A, labels, directed=directed) == pytest.approx(-2 * marginal)

    maximum = sum(stats.bernoulli.logpmf(x, x.mean()).sum() for x in entries)
    maximum += xlogy(sizes, sizes / 14).sum()
    n_free = count - 1 + (count**2 if directed else math.comb(count + 1, 2))
    assert bic(A, labels, exact=False, directed=directed) == pytest.approx(
        -2 * maximum + n_free * np.log(sum(map(len, entries)))
    )

    total, quantiles = 0, (np.arange(2000) + 0.5) / 2000
    for x in entries:
        eta = stats.beta.ppf(quantiles, x.sum() + 1, (1 - x).sum() + 1)[:, None]
        likelihood = np.where(x, eta, 1 - eta)
        total += np.sum(np.log(likelihood).var(0) - np.log(likelihood.mean(0)))
    assert waic(A, labels, directed=directed) == pytest.approx(total, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "expected_bic", "expected_waic"),
    [("mexican", 636.30, 286.42 + 2.97), ("weddell", 137_673.73, 68_130.59 + 9.00)],
)
def test_true_labels_of_the_published_networks(name, expected_bic, expected_waic):
    data = load(name)
    assert bic(data.adjacency, data.target) == pytest.approx(expected_bic, abs=0.005)
    assert waic(data.adjacency, data.target) == pytest.approx(expected_waic, abs=0.01)


def test_a_cluster_for_each_of_many_nodes_needs_no_square_array():
    n = 200_000
    path = sp.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1])
    expected = -2 * (math.comb(n, 2) * np.log(0.5) + n * gammaln(2) - gammaln(2 * n))
    assert bic(path, np.arange(n)) == pytest.approx(expected)


def test_labels_are_matched_by_name():
    A, names = random_case(6, 0)[0], list("uvwxyz")
    labels = pd.Series(list("aabbbc"), index=names)
    assert bic(pd.DataFrame(A, names, names), labels[::-1]) == bic(A, list("aabbbc"))


@pytest.mark.parametrize("criterion", [bic, waic])
@pytest.mark.parametrize(
    "labels", [[0, 1], [0, 1, np.nan], np.eye(3), ["a", None, "b"]]
)
def test_bad_labels(criterion, labels):
    with pytest.raises(ValueError, match="labels"):
        criterion(np.ones((3, 3)), labels)
