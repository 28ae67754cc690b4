"""Graph objects, labelled matrices and edge tables."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from sklearn_sbm.io import to_adjacency

pd = pytest.importorskip("pandas")
nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.filterwarnings("error")

NODES = ["a", "b", "c", "d"]
EDGES = [("a", "b", 2.0), ("b", "c", 1.0), ("c", "c", 1.0), ("d", "a", 3.0)]
MATRIX = np.array([[0, 2, 0, 3], [2, 0, 1, 0], [0, 1, 1, 0], [3, 0, 0, 0]])
FRAME = pd.DataFrame(MATRIX, NODES, NODES)
TABLE = pd.DataFrame(EDGES, columns=["Source", "Target", "Weight"])


def multigraph():
    return nx.MultiGraph([(a, b) for a, b, count in EDGES for _ in range(int(count))])


@pytest.mark.parametrize(
    "make",
    [
        lambda: EDGES,
        lambda: iter(EDGES),
        lambda: np.array(EDGES),
        lambda: TABLE,
        lambda: TABLE.assign(note="x").iloc[::-1, ::-1],
        lambda: TABLE.astype({"Source": "category"}),
        lambda: pytest.importorskip("polars").DataFrame(TABLE.to_dict("list")),
        lambda: FRAME,
        lambda: FRAME.iloc[:, ::-1],
        lambda: FRAME.reset_index(drop=True),
        lambda: FRAME.astype("Int64"),
        lambda: FRAME.astype(pd.SparseDtype(int, 0)).iloc[:, ::-1],
        lambda: nx.from_pandas_adjacency(FRAME),
        multigraph,
        lambda: pytest.importorskip("igraph").Graph.TupleList(EDGES, weights=True),
    ],
)
def test_each_form_gives_the_same_graph(make):
    graph = to_adjacency(make())
    assert graph.nodes.tolist() == NODES
    assert_array_equal(graph.adjacency.toarray(), MATRIX)
    assert graph.adjacency.indices.dtype == np.int32
    assert not graph.directed


def test_directions_attributes_and_tuple_names():
    source = nx.DiGraph([((0, 1), (2, 3))])
    source.add_node((4, 5), age=3)
    source.nodes[2, 3]["age"] = 7
    graph = to_adjacency(source, largest_component=True)
    assert graph.directed
    assert graph.nodes.tolist() == [(0, 1), (2, 3)]
    assert_array_equal(graph.adjacency.toarray(), [[0, 1], [0, 0]])
    assert_array_equal(graph.node_attributes["age"], [np.nan, 7])


def test_numbered_frames_are_matched_by_name():
    shuffled = pd.DataFrame(MATRIX).iloc[[2, 0, 3, 1]]
    for frame in (shuffled, shuffled.rename(columns=str)):
        graph = to_adjacency(frame)
        order = graph.nodes.astype(int)
        assert_array_equal(graph.adjacency.toarray(), MATRIX[order][:, order])


def test_integer_ids_survive_a_column_of_float_weights():
    graph = to_adjacency(np.array([[10, 2, 0.5], [2, 7, 1.5]]))
    assert list(map(repr, graph.nodes)) == ["2", "7", "10"]


def test_the_input_is_left_alone():
    matrix = sp.csr_array(([2.0, 0.0, 1.0], [1, 0, 1], [0, 3, 3]), shape=(2, 2))
    assert to_adjacency(matrix, simple=True).adjacency.sum() == 2
    assert matrix.data.tolist() == [2, 0, 1]
    assert matrix.indices.tolist() == [1, 0, 1]


def test_dropping_directions_keeps_negative_weights():
    assert to_adjacency([("a", "b", -2)]).adjacency.data.tolist() == [-2, -2]


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (FRAME.rename(columns={"d": "e"}), {}, "Missing: 'd'. Not nodes: 'e'"),
        (FRAME.rename(index={"d": "a"}), {}, "repeated.*'a'"),
        (FRAME.iloc[:, :3], {}, "only one of them: 'd'"),
        (TABLE.replace("b", None), {}, "Rows 0, 1 lack"),
        (TABLE.assign(Weight="x"), {}, "must be numbers"),
        (TABLE, {"weight": "size"}, "none of the columns"),
        (TABLE, {"source": "Source"}, "both"),
        ([(1, "2"), (2, "3")], {}, "number and as text"),
        (np.triu(np.ones((3, 3)), 1), {}, "could be"),
        (np.ones((9, 5)), {}, "source="),
        (sp.eye_array(3, 4), {}, "square"),
        (nx.path_graph(2), {"weight": "size"}, "No edge has"),
        (nx.Graph(), {}, "no nodes"),
        ([], {}, "no nodes"),
        ("edges.csv", {}, "read_graph"),
        (3, {}, "Expected"),
        ({0: [1, 2], 1: [0, 2], 2: [0, 1]}, {}, "networkx.Graph"),
    ],
)
def test_bad_input(graph, options, message):
    with pytest.raises(ValueError, match=message):
        to_adjacency(graph, **options)


def test_extras_are_imported_only_when_needed():
    script = """
import sys
for name in ("pandas", "networkx", "igraph", "matplotlib", "arviz", "pytest"):
    sys.modules[name] = None
from sklearn_sbm import estimator_checks, io, metrics, model_selection, plot
io.to_adjacency([(0, 1)])
"""
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    )
    assert "ImportError: This feature needs pandas" in result.stderr
