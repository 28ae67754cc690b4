import warnings

import numpy as np
import pytest
import scipy.sparse as sp

from sklearn_sbm._network.graph import check_graph, check_pairs
from sklearn_sbm._network.matrices import compact, is_symmetric

PATH = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32])
@pytest.mark.parametrize(
    "form", ["dense", "csr", "csc", "coo", "lil", "dok", "dia", "bsr"]
)
def test_every_format_gives_the_same_graph(form, dtype):
    matrix = PATH.astype(dtype)
    edges = check_graph(
        matrix if form == "dense" else sp.csr_matrix(matrix).asformat(form)
    ).edges
    np.testing.assert_array_equal(edges.toarray(), PATH)
    assert (edges.dtype, edges.indices.dtype) == (np.float64, np.int32)


@pytest.mark.filterwarnings("error")
def test_untidy_read_only_entries_are_read_and_left_alone():
    data = np.array([1.0, 1, 0, 1, 1, 1])
    indices, indptr = np.array([1, 1, 3, 2, 0, 1]), np.array([0, 3, 5, 6, 6])
    matrix = sp.csr_array((data, indices, indptr), shape=(4, 4))
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    graph = check_graph(matrix)
    np.testing.assert_array_equal(graph.edges.toarray(), PATH)
    assert graph.edges.nnz == 4
    assert matrix.indices.tolist() == [1, 1, 3, 2, 0, 1]


def test_small_integers_do_not_overflow_when_summed():
    matrix = sp.coo_array((np.full(2, 128, np.uint8), ([0, 0], [1, 1])), shape=(2, 2))
    assert check_graph(matrix, directed=True, weighted=True).edges[0, 1] == 256


def test_an_edge_beats_nan_and_nan_beats_zero():
    matrix = PATH.astype(float)
    matrix[0, 1] = matrix[0, 3] = matrix[2, 2] = np.nan
    with pytest.warns(UserWarning, match="symmetrised"):
        graph = check_graph(matrix)
    np.testing.assert_array_equal(graph.edges.toarray(), PATH)
    assert np.argwhere(graph.missing.toarray()).tolist() == [[0, 3], [3, 0]]


def test_masked_entries_are_unobserved():
    mask = np.zeros((4, 4), bool)
    mask[0, 1] = mask[1, 0] = True
    graph = check_graph(np.ma.array(PATH, mask=mask))
    assert (graph.missing.nnz, graph.edges.nnz) == (2, 2)


def test_a_weighted_triangle_warns_once_of_both():
    with warnings.catch_warnings(record=True, action="always") as caught:
        graph = check_graph(np.triu(PATH) * 2.5)
    assert len(caught) == 1
    assert "weights" in str(caught[0].message)
    assert "symmetrised" in str(caught[0].message)
    np.testing.assert_array_equal(graph.edges.toarray(), PATH)


def test_only_a_weighted_model_keeps_loops():
    assert check_graph(PATH + 2 * np.eye(4), weighted=True).loops.tolist() == [2] * 4
    assert not check_graph(PATH + 2 * np.eye(4)).loops.any()


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.ones((5, 2)), "edge list"),
        ([("a", "b"), ("b", "c"), ("c", "a")], "edge list"),
        (np.ones((5, 4)), "square"),
        (np.ones(4), "2D"),
        (np.zeros((0, 0)), "no nodes"),
        (sp.csr_array((0, 0)), "no nodes"),
        (-PATH, "negative"),
        (np.where(PATH, np.inf, 0), "infinity"),
        (sp.csr_array(PATH * 1j), "real numbers"),
        (np.where(PATH, 1, np.nan), "fillna"),
        (np.where(PATH + np.eye(4), 1, np.nan), "fillna"),
        ("graph.gml", "read_graph"),
        ({0: [1]}, "matrix or a graph"),
        (sp.coo_array((10**12, 10**12)), "ids with gaps"),
        (sp.csr_array(([1.0], [7], [0, 1, 1]), shape=(2, 2)), "indices|index"),
        (sp.csc_array(([1.0], [0], [0, 9, 0]), shape=(2, 2)), "damaged"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(ValueError, match=message):
        check_graph(matrix)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([0, 1], "shape"),
        ([[0, 4]], "0 to 3"),
        ([[-1, 0]], "0 to 3"),
        ([[0.5, 1]], "integer"),
    ],
)
def test_bad_pairs(pairs, message):
    with pytest.raises(ValueError, match=message):
        check_pairs(pairs, 4)


def test_symmetry_is_that_of_the_dense_matrix():
    rng, values = np.random.default_rng(0), [0, 0, 0, 1, 2, np.nan]
    for n_changes in np.arange(300) % 3:
        upper = np.triu(rng.choice(values, (4, 4)))
        matrix = upper + np.triu(upper, 1).T
        matrix.flat[rng.integers(16, size=n_changes)] = rng.choice(values, n_changes)
        expected = np.array_equal(matrix, matrix.T, equal_nan=True)
        assert is_symmetric(compact(matrix)) == expected
    assert not is_symmetric(compact(np.zeros((2, 3))))
