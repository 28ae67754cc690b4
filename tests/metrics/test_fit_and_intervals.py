"""Measures of fit against their definitions, and diagnostics against ArviZ."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sklearn_sbm import metrics


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("degree_corrected", [False, True])
def test_karrer_newman_objective(directed, degree_corrected):
    rng = np.random.default_rng(0)
    counts, labels = rng.poisson(0.4, (12, 12)), rng.integers(4, size=12)
    if not directed:
        counts = np.triu(counts) + np.triu(counts, 1).T
    ends = counts if directed else counts + np.diag(counts.diagonal())
    expected = 0
    for r, s in itertools.product(range(4), repeat=2):
        if edges := ends[labels == r][:, labels == s].sum():
            scale = np.sum(labels == r) * np.sum(labels == s)
            if degree_corrected:
                scale = ends[labels == r].sum() * ends[:, labels == s].sum()
            expected += edges * np.log(edges / scale)
    actual = metrics.karrer_newman_objective(
        counts, labels, degree_corrected=degree_corrected, directed=directed
    )
    assert actual == pytest.approx(expected)


class KnownProbabilities:
    def __init__(self, mean, directed):
        self.mean, self.directed = mean, directed

    def predict_edge_proba(self, pairs):
        return self.mean[tuple(pairs.T)]


@pytest.mark.parametrize("directed", [False, True])
def test_posterior_predictive_loss(directed):
    rng = np.random.default_rng(0)
    mean = rng.random((600, 600))
    A = rng.choice([0, 1, np.nan], size=mean.shape)
    counted = ~np.eye(600, dtype=bool)
    if not directed:
        A, counted = np.triu(A) + np.triu(A, 1).T, np.triu(counted)
    expected = np.nansum(((A - mean) ** 2 + mean * (1 - mean))[counted])
    loss = metrics.posterior_predictive_loss
    assert loss(A, mean, directed=directed) == pytest.approx(expected)
    assert loss(A, KnownProbabilities(mean, directed)) == pytest.approx(expected)
    with pytest.raises(ValueError, match="from 0 to 1"):
        loss(A, 2 * mean, directed=directed)


@pytest.mark.parametrize("memory", [-0.5, 0, 0.95])
@pytest.mark.parametrize("shape", [(2, 51), (4, 400)])
def test_diagnostics_agree_with_arviz(memory, shape):
    arviz = pytest.importorskip("arviz")
    draws = lfilter([1], [1, -memory], np.random.default_rng(0).gamma(2, size=shape))
    assert_allclose(metrics.rhat(draws), arviz.rhat(draws))
    assert_allclose(metrics.effective_sample_size(draws), arviz.ess(draws))
    shortest = metrics.credible_interval(draws, 0.9, method="hdi")
    assert_allclose(shortest, arviz.hdi(draws.ravel(), 0.9))


@pytest.mark.parametrize("method", ["equal-tailed", "hdi"])
def test_credible_interval_covers_its_level_and_skips_padding(method):
    draws = np.random.default_rng(0).exponential(size=(2, 1000, 3))
    draws[0, :, 1] = draws[..., 2] = np.nan
    lower, upper = metrics.credible_interval(draws, 0.8, method=method)
    inside = np.sum((lower <= draws) & (draws <= upper), axis=(0, 1))
    assert_allclose(inside, [1600, 800, 0], atol=1)
    assert np.sum(draws[..., 0] < lower[0]) == pytest.approx(
        200 * (method != "hdi"), abs=20
    )
    assert np.isnan(lower[2])
    with pytest.raises(ValueError, match="between 0 and 1"):
        metrics.credible_interval(draws, 95)
