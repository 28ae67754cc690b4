import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sbm.datasets import make_mixed_membership
from tests.mixed.reference import link_matrix


@pytest.mark.parametrize(("n_nodes", "mean_degree"), [(100, 80), (400, 10), (5000, 8)])
def test_graph_is_simple_with_the_mean_degree(n_nodes, mean_degree):
    data = make_mixed_membership(n_nodes, 4, mean_degree=mean_degree, random_state=0)
    A = data.adjacency
    assert A.nnz / n_nodes == pytest.approx(mean_degree, rel=0.07)
    assert (A != A.T).nnz == 0
    assert not A.diagonal().any()
    assert set(A.data) == {1}
    assert A.indices.dtype == np.int32
    assert_allclose(data.membership.sum(axis=1), 1)
    assert_array_equal(data.target, data.membership.argmax(axis=1))


def test_links_follow_the_returned_parameters():
    data = make_mixed_membership(400, 3, q=[2, 5, 8], degree_spread=1, random_state=0)
    upper = np.triu_indices(400, 1)
    proba = link_matrix(data.membership, data.q, data.r)[upper]
    surplus = data.adjacency.toarray()[upper] - proba
    for tenth in np.array_split(np.argsort(proba), 10):
        assert abs(surplus[tenth].sum()) < 4 * np.sqrt(proba[tenth].sum())


def test_settings_and_seed():
    def make(**settings):
        return make_mixed_membership(100, 3, mean_degree=9, **settings)

    one, same, other = (make(random_state=seed).adjacency for seed in (0, 0, 1))
    assert (one != same).nnz == 0 < (one != other).nnz
    assert np.ptp(make(degree_spread=0, random_state=0).r) == 0
    assert make(concentration=1e-3, random_state=0).membership.max(1).mean() > 0.98
    assert make(concentration=100, random_state=0).membership.max() < 0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"q": -1}, "q must"),
        ({"q": [1, 2]}, "q must"),
        ({"q": np.nan}, "q must"),
        ({"n_nodes": 30}, "out of reach"),
        ({"n_clusters": 0}, "n_clusters"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        make_mixed_membership(**settings)
