"""GML, GraphML, Pajek and Matrix Market, and the public networks."""

import contextlib
import gzip
import io
import warnings

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from sklearn_sbm.io import read_graph
from tests import networks

nx = pytest.importorskip("networkx")

GML = """Creator "me"
graph [ directed 1
  node [ id 4 label "Zoë &amp; Bo" group 1 ]
  node [ id 9 label "NA" ]
  edge [ source 4 target 9 value 25e-1 ]
  edge [ source 4 target 9 ]
]"""
PAJEK = """*Network demo
*Vertices 3
 1 "Ann Lee" 0.1 0.2
 3 Cy
*Arcs
 1 2 2.5 c Blue
*Edgeslist
 3 1 2
% a comment
*Partition class.clu
*Vertices 3
1
1
2
*Vector age.vec
*Vertices 3
0.5
1
2
"""
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 1\n"
GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="a" for="node" attr.name="name" attr.type="string"/>
<key id="b" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<graph edgedefault="undirected">
<node id="n0"><data key="a">Ann</data></node>
<node id="n1"><data key="a">Bo</data></node>
<edge source="n0" target="n1"/></graph></graphml>"""


def read(text, **options):
    return read_graph(io.StringIO(text), **options)


def write_market(graph, path):
    with open(path, "wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph))


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    "write",
    [nx.write_gml, nx.write_graphml, nx.write_pajek, nx.write_edgelist, write_market],
)
def test_what_other_programs_write(write, compress, tmp_path):
    club, path = nx.karate_club_graph(), tmp_path / "graph"
    write(club, path)
    if compress:
        path.write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    graph = read_graph(path)
    assert graph.nodes.tolist() == list(club)
    assert not graph.directed
    assert_array_equal(graph.adjacency.toarray(), nx.to_numpy_array(club))
    assert read_graph(path, simple=True).adjacency.sum() == 2 * 78
    if write in (nx.write_gml, nx.write_graphml):
        assert graph.node_attributes.loc[33, "club"] == "Officer"


def test_gml_with_repeated_edges():
    graph = read(GML)
    assert graph.directed
    assert graph.nodes.tolist() == ["Zoë & Bo", "NA"]
    assert graph.node_attributes["id"].tolist() == [4, 9]
    assert_array_equal(graph.adjacency.toarray(), [[0, 3.5], [0, 0]])
    assert read(GML, weight=None).adjacency[0, 1] == 2
    assert read(GML.replace("NA", "Zoë & Bo")).nodes.tolist() == [4, 9]


def test_graphml_with_names_and_defaults():
    graph = read(GRAPHML)
    assert graph.nodes.tolist() == ["Ann", "Bo"]
    assert graph.adjacency[1, 0] == 2


def test_pajek_project():
    graph = read(PAJEK)
    assert graph.directed
    assert graph.nodes.tolist() == ["Ann Lee", "2", "Cy"]
    assert_array_equal(graph.adjacency.toarray(), [[0, 2.5, 1], [0, 0, 1], [1, 1, 0]])
    columns = graph.node_attributes.to_dict("list")
    assert columns == {"class.clu": [1, 1, 2], "age.vec": [0.5, 1, 2]}
    assert read("*Vertices 2\n*Matrix\n0 3\n3 0").adjacency[0, 1] == 3
    with pytest.warns(UserWarning, match="2 networks"):
        read(PAJEK + "*Network other\n*Vertices 2\n*Edges\n1 2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GML[:-10], "truncated"),
        (GRAPHML[:-10], "truncated"),
        (PAJEK[:-3], "truncated"),
        (PAJEK[:45], "truncated"),
        (MARKET[:-6], "truncated"),
        (MARKET[:-3], "truncated"),
        (PAJEK.replace("1 2 2.5", "1 7"), "Line 6: '7' is not a vertex"),
        ("*Vertices 99999999999\n*Edges\n1 2\n", "declares 99,999,999,999 nodes"),
        (MARKET.replace("3 3 2", "4000000000 4000000000 2"), "declares 4,000,000,000"),
        (MARKET.replace("3 3 2", "3 3 99999999999"), "declares 99,999,999,999"),
        ("%%MatrixMarket matrix array real general\n99999 99999\n1\n", "declares"),
        (MARKET.replace("3 3 2", "3 4 2"), "square"),
        (MARKET.replace("1.5", "inf"), "infinite"),
    ],
)
def test_damaged_files_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        GML,
        GRAPHML,
        PAJEK,
        MARKET,
        ',a,"b",c\na,0,1,2\nb,1,0,0\nc,2,0,0',
        "from to\na b\nb c",
    ],
    ids=["gml", "graphml", "pajek", "mtx", "matrix", "edges"],
)
def test_any_cut_gives_a_graph_or_a_value_error(text):
    for end in range(len(text)):
        for damaged in (text[:end], text[:end] + text[end + 1 :]):
            with (
                contextlib.suppress(ValueError),
                warnings.catch_warnings(action="ignore"),
            ):
                graph = read(damaged)
                assert graph.adjacency.shape == (len(graph.nodes),) * 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "n_nodes", "n_edges", "groups"),
    [
        ("polblogs", 1222, 16714, [586, 636]),
        ("polbooks", 105, 441, [13, 43, 49]),
        ("sampson", 18, 62, [3, 7, 8]),
        ("mexican", 35, 117, [12, 23]),
        ("weddell", 487, 43057, [62, 117, 148, 160]),
        ("netscience", 1589, 2742, []),
        ("grqc", 5242, 14484, []),
        ("hepth", 9877, 25973, []),
        ("hepph", 12008, 118489, []),
    ],
)
def test_public_networks_have_their_published_sizes(name, n_nodes, n_edges, groups):
    graph = networks.load(name)
    assert graph.adjacency.shape == (n_nodes, n_nodes)
    assert graph.adjacency.sum() == graph.adjacency.nnz == 2 * n_edges
    assert sorted(np.bincount(graph.get("target", np.zeros(0, int)))) == groups


def test_absent_networks_skip_unless_they_are_required(monkeypatch, tmp_path):
    monkeypatch.setenv("SKLEARN_SBM_DATA", str(tmp_path / "absent"))
    monkeypatch.delenv("SKLEARN_SBM_REQUIRE_DATA", raising=False)
    with pytest.raises(pytest.skip.Exception, match="SKLEARN_SBM_DATA"):
        networks.load("sampson")
    monkeypatch.setenv("SKLEARN_SBM_REQUIRE_DATA", "1")
    with pytest.raises(FileNotFoundError):
        networks.load("sampson")
