import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_sbm.datasets import (
    make_blockmodel,
    make_degree_corrected_blockmodel,
    make_spike_graph,
)


def block_edges(data):
    members = np.eye(data.target.max() + 1)[data.target]
    return members.T @ (data.adjacency @ members)


@pytest.mark.parametrize(
    "make",
    [
        lambda: make_degree_corrected_blockmodel(200, 3, random_state=0),
        lambda: make_blockmodel(50, [[0.5, 0.1], [0.1, 0.5]], random_state=0),
        make_spike_graph,
    ],
)
def test_graphs_are_simple_and_repeatable(make):
    adjacency = make().adjacency
    assert isinstance(adjacency, sparse.csr_array)
    assert adjacency.indices.dtype == adjacency.indptr.dtype == np.int32
    assert set(adjacency.data) == {1}
    assert not adjacency.diagonal().any()
    assert (adjacency != adjacency.T).nnz == 0
    assert (adjacency != make().adjacency).nnz == 0


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("structure", ["diagonal", "core-periphery", "hierarchical"])
def test_counts_and_degrees_match_their_expectations(structure, directed):
    data = make_degree_corrected_blockmodel(
        3000, structure=structure, directed=directed, multigraph=True, random_state=0
    )
    if not directed:
        data.adjacency += sparse.diags_array(data.adjacency.diagonal())
    assert_allclose(data.omega.sum(axis=1), np.bincount(data.target, data.degrees))
    assert np.all(abs(block_edges(data) - data.omega) < 5 * np.sqrt(2 * data.omega))
    for axis in (0, 1):
        error = (data.adjacency.sum(axis=axis) - data.degrees) / np.sqrt(data.degrees)
        assert error.std() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("structure", "sizes", "expected"),
    [
        ("diagonal", [30, 10], [[120, 0], [0, 40]]),
        ("core-periphery", [30, 10], [[80, 40], [40, 0]]),
        ("hierarchical", [30, 10, 5], [[110, 10, 0], [10, 30, 0], [0, 0, 20]]),
    ],
)
def test_planted_structures(structure, sizes, expected):
    data = make_degree_corrected_blockmodel(
        sizes, structure=structure, planted_fraction=1, mean_degree=4, exponent=None
    )
    assert_allclose(data.omega, expected)
    assert not block_edges(data)[data.omega == 0].any()


@pytest.mark.parametrize("exponent", [2.5, 3.5])
def test_power_law_has_its_mean_and_exponent(exponent):
    degrees = make_degree_corrected_blockmodel(
        50_000, mean_degree=3, exponent=exponent, random_state=0
    ).degrees
    assert degrees.mean() == pytest.approx(3, rel=0.05)
    hill_estimate = 1 + 1 / np.log(degrees / degrees.min()).mean()
    assert hill_estimate == pytest.approx(exponent, abs=0.04)


@pytest.mark.parametrize("directed", [False, True])
def test_plain_blockmodel_has_its_probabilities(directed):
    chance = np.array([[0.3, 0.05], [0.2 if directed else 0.05, 1.0]])
    data = make_blockmodel([300, 200], chance, directed=directed, random_state=0)
    pairs = np.outer([300, 200], [300, 200]) - np.diag([300, 200])
    assert_allclose(block_edges(data) / pairs, chance, atol=0.007)


def test_spike_graph_has_the_papers_counts():
    data = make_spike_graph(10, 5)
    assert_array_equal(block_edges(data), [[10 * 11, 50], [50, 50 * 51]])
    assert np.sum(data.adjacency.sum(axis=1) == 1) == 60


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_clusters": 4, "structure": "hierarchical"}, "has 3 blocks"),
        ({"n_nodes": 3, "n_clusters": 4}, "leaves a block empty"),
        ({"n_nodes": [30, 30], "n_clusters": 3}, "lists 2 sizes"),
        ({"n_nodes": [30.5, 30]}, "integer block sizes"),
        ({"n_nodes": 10}, "too large"),
        ({"n_nodes": 2, "degrees": [1, -1]}, "non-negative"),
        ({"planted_fraction": 2}, "planted_fraction"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        make_degree_corrected_blockmodel(**settings)


@pytest.mark.parametrize(
    ("chance", "message"),
    [([0.1, 0.2], "square"), ([[2]], "between 0 and 1"), ([[0, 1], [0, 0]], "symm")],
)
def test_bad_probabilities(chance, message):
    with pytest.raises(ValueError, match=message):
        make_blockmodel(10, chance)
