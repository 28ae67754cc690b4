"""Edge lists and matrices, as people save them."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_sbm.io import read_graph

pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error")

EDGES = "José,Bo,1.5\nBo,NA,2\nNA,007,0.25\n007,José,1\nBo,007,3\n"
HEADED = "source,target,weight\n" + EDGES
MATRIX = (
    ",007,Bo,José,NA\n007,0,3,1,0.25\nBo,3,0,1.5,2\nJosé,1,1.5,0,0\nNA,0.25,2,0,0\n"
)
NODES = ["007", "Bo", "José", "NA"]
EXPECTED = [[0, 3, 1, 0.25], [3, 0, 1.5, 2], [1, 1.5, 0, 0], [0.25, 2, 0, 0]]


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_graph(io.BytesIO(data), **options)


def zipped(*texts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for number, text in enumerate(texts):
            archive.writestr(f"{number}.csv", text)
    return stream.getvalue()


def quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


DIALECTS = {
    "clean": lambda x: x,
    "utf-8 mark": lambda x: x.encode("utf-8-sig"),
    "utf-16": lambda x: x.encode("utf-16"),
    "unmarked utf-16": lambda x: x.encode("utf-16-be"),
    "utf-32": lambda x: x.encode("utf-32"),
    "decomposed": lambda x: x.replace("é", "e\u0301", 1),
    "crlf": lambda x: x.replace("\n", "\r\n"),
    "cr": lambda x: x.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "tabs": lambda x: x.replace(",", "\t"),
    "spaces": lambda x: x.replace(",", "   "),
    "padding": lambda x: x.replace(",", " , "),
    "semicolons": lambda x: x.replace(",", ";"),
    "decimal commas": lambda x: x.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": lambda x: x.replace(",", " ").replace(".", ","),
    "quoted decimal commas": lambda x: quoted(x).replace(".", ","),
    "excel hint": lambda x: "sep=|\n" + x.replace(",", "|"),
    "comments": lambda x: "# A, b\n% c\n" + x + "// end\n",
    "title": lambda x: "Friends in class\n\n" + x,
    "padded title": lambda x: "Friends in class,,\n,,\n" + x,
    "blank rows": lambda x: x.replace("\n", "\n\n,,\n"),
    "trailing delimiter": lambda x: x.replace("\n", ",\n"),
    "gzip": lambda x: gzip.compress(x.encode("utf-16"), mtime=0),
    "bzip2": lambda x: bz2.compress(x.encode()),
    "xz": lambda x: lzma.compress(x.encode()),
    "zip": zipped,
}


def assert_expected(graph):
    assert graph.nodes.tolist() == NODES
    assert_array_equal(graph.adjacency.toarray(), EXPECTED)
    assert graph.adjacency.indices.dtype == graph.adjacency.indptr.dtype == np.int32
    assert not graph.directed


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    "text", [EDGES, HEADED, MATRIX], ids=["bare", "headed", "matrix"]
)
def test_each_dialect_gives_the_same_graph(text, dialect):
    assert_expected(read(DIALECTS[dialect](text)))


@pytest.mark.parametrize(
    "text",
    [
        "a,b,count\n" + EDGES,
        "# source,target,weight\n" + EDGES,
        "Exported 3 May, 2024, by Bo\n" + HEADED,
        HEADED + "source,target,weight\n",
        "0,1,2\n" + EDGES,
        "".join(",".join(line.split(",")[::-1]) + "\n" for line in HEADED.split()),
        ",a,b,w\n" + "".join(f"{i},{x}\n" for i, x in enumerate(EDGES.split())),
        "from,to,w\n" + "".join(f"{i},{x}\n" for i, x in enumerate(EDGES.split(), 1)),
        EDGES + "Bo,José,1.5\nNA,Bo,2\n007,NA,0.25\nJosé,007,1\n007,Bo,3\n",
        EDGES.replace("007,3", "007,1\nBo,007,2"),
        ",NA,Bo,José,007\n007,0.25,3,1,0\nBo,2,0,1.5,3\nJosé,0,1.5,0,1\nNA,0,2,0,0.25",
        ",007,Bo,José,NA\n007,,3,1,0.25\nBo,3,,1.5,2\nJosé,1,1.5,,\nNA,0.25,2,,",
        ",007,Bo,José,NA\n007,0\nBo,3,0\nJosé,1,1.5,0\nNA,0.25,2,0,0",
        "007,Bo,José,NA\n0,3,1,0.25\n3,0,1.5,2\n1,1.5,0,0\n0.25,2,0,0",
        MATRIX[1:],
        "name" + MATRIX,
        MATRIX.partition("\n")[2],
    ],
)
def test_each_layout_gives_the_same_graph(text):
    assert_expected(read(text))


@pytest.mark.parametrize(
    ("text", "nodes", "n_edges"),
    [
        ("10 2\n2 700\n", [2, 10, 700], 2),
        ("1 2\n3\t4  # a note\n5  6\n", [1, 2, 3, 4, 5, 6], 3),
        ("My small network\nu v\n1 2\n2 3\n", [1, 2, 3], 2),
        ("Small network\n1 2\n2 3\n", [1, 2, 3], 2),
        ("3\n1 2\n2 3\n", [1, 2, 3], 2),
        ("1.0,2.0\n2.0,3.0\n3.0,4.0\n", [1, 2, 3, 4], 3),
        ("7,007\n007,8\n8,9\n", ["007", "7", "8", "9"], 3),
        ("a b\nb c\n", ["a", "b", "c"], 2),
        ("node1,node2\nnode2,node3\n", ["node1", "node2", "node3"], 2),
        ("protein1 protein2\nx y\n", ["x", "y"], 1),
        ("person,friend\nx,y\n", ["x", "y"], 1),
        ("from,to\nto,x\nx,from\n", ["from", "to", "x"], 3),
        ('"Li, A","O\'Neil"\n"Li, A","x; y"\n', ["Li, A", "O'Neil", "x; y"], 2),
        ("Li, A;Ng, B\nNg, B;Oz, C\n", ["Li, A", "Ng, B", "Oz, C"], 2),
        ("A Li,B Ng\nB Ng,C Oz\n", ["A Li", "B Ng", "C Oz"], 2),
        ('"A Li" B\nB "C Oz"\n', ["A Li", "B", "C Oz"], 2),
        ("0 1 {'weight': 4, 'c': 'x'}\n1 2 {}\n", [0, 1, 2], 5),
        ("0 1 1\n1 2 1\n2 0 1\n", [0, 1, 2], 3),
        ("0 4 2 7\n4 0 1 0\n2 1 0 0\n7 0 0 0\n", [0, 1, 2, 3], 14),
        ("0 1 1\n1 0 0\n1 0 0\n", [0, 1, 2], 2),
        (",a,b\na,0,1\nb,1,0\n", ["a", "b"], 1),
        (",1,2,3\n1,0,1,1\n2,1,0,0\n3,1,0,0\n", [1, 2, 3], 2),
        ("0,1,2,3\n0,1,0,0\n1,0,0,0\n0,0,0,1\n0,0,1,0\n", [0, 1, 2, 3], 2),
        ("a;b;1.234,5\nb;c;0,5\n", ["a", "b", "c"], 1235),
    ],
)
def test_names_and_edges(text, nodes, n_edges):
    graph = read(text)
    assert graph.nodes.tolist() == nodes == graph.node_attributes.index.tolist()
    assert graph.adjacency.sum() == 2 * n_edges


@pytest.mark.parametrize(
    ("text", "message", "option", "total"),
    [
        ("a;b;1,234\nb;c;1\n", "decimal=", {"decimal": "."}, 2470),
        ("a;b;1.500\nb;c;1\n", "decimal=", {"decimal": "."}, 5),
        ("#a,b\nb,c\n", "comment=", {"comment": None}, 4),
        ("0 1 1\n0 0 1\n0 0 0\n", "format=", {"format": "adjacency"}, 3),
        ("a,b,x\nb,c,y\n", "weight=None", {"weight": None}, 4),
        (
            "a,b,c,d\nx,1,2,y\nz,2,3,y\n",
            "source=",
            {"source": "b", "target": "c", "weight": None},
            4,
        ),
    ],
)
def test_an_ambiguity_is_refused_until_an_option_settles_it(
    text, message, option, total
):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **option).adjacency.sum() == total


@pytest.mark.parametrize(
    ("content", "message", "option"),
    [
        (HEADED.encode("cp1252"), "Windows-1252", {"encoding": "cp1252"}),
        ("a,b\nc,d\n", "header=", {"header": False}),
        ("Club, 1977\na,b\nb,c\n", "title", {"header": False}),
        ("5 4\n1 2\n2 3\n3 4\n1 5\n", "counts the nodes", {"header": False}),
        ("1,2\n2,1\n2,3\n", "directed=", {"directed": False}),
        ("from,to,year\n1,2,1999\n", "weight='year'", {"weight": None}),
        ("Friends of mine\na b\nb c\n", "skip_lines=", {"skip_lines": 1}),
    ],
)
def test_a_guess_warns_until_an_option_confirms_it(content, message, option):
    with pytest.warns(UserWarning, match=message):
        guessed = read(content)
    confirmed = read(content, **option)
    assert_array_equal(guessed.nodes, confirmed.nodes)
    assert (guessed.adjacency != confirmed.adjacency).nnz == 0


def test_a_stray_word_among_numbers_warns():
    with pytest.warns(UserWarning, match="'NA' .first on line 3"):
        read("1,2\n2,3\n3,NA\n4,1\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# nothing\n", "no data"),
        ("source,target\n", "no edges"),
        ("1\n2\n3\n", "one cell"),
        ("a,b\nb,c\nc", "Line 3.*truncated"),
        (HEADED[:-3], "Line 6.*truncated"),
        (quoted(HEADED)[:-2], "Line 6.*quote"),
        ("a,b\na,c,1\nb,c,2\n", "Line 1"),
        (HEADED.replace("1.5", "1,5"), "Line 2 has 4 cells"),
        (HEADED.replace("1.5", "many"), "'many' on line 2"),
        (HEADED.replace("Bo,NA", ",NA"), "Line 3 lacks"),
        ("# Nodes: 5 Edges: 9\n1 2\n2 3\n", "truncated"),
        (MATRIX[:-14], "truncated"),
        (MATRIX[:-5], "truncated"),
        (MATRIX.replace("Bo,3", "Cy,3"), "'Cy'.*'Bo'"),
        (gzip.compress(HEADED.encode(), mtime=0)[:-9], "truncated"),
        (HEADED.encode("utf-16")[:-1], "truncated"),
        (HEADED.encode() + "Zoë,Bo,1".encode("cp1252"), "encoding="),
        (zipped(EDGES, EDGES), "archive of 2"),
        (bytes(range(128)) * 4, "binary"),
        ('{"nodes": [], "links": []}', "JSON"),
    ],
)
def test_damaged_files_are_refused(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_unpacking_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr("sklearn_sbm.io._text.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpack it first"):
        read(gzip.compress(b"1 2\n" * 1000, mtime=0))


def test_clean_up_options():
    text = "a b 2\nb a 5\nb c NA\nc c 1\nb d 1\nx y 1\n"
    arcs = read(text, directed=True).adjacency.toarray()
    assert_array_equal(arcs[:3, :3], [[0, 2, 0], [5, 0, np.nan], [0, 0, 1]])
    edges = read(text, directed=False).adjacency.toarray()
    assert_array_equal(edges[:3, :3], [[0, 5, 0], [5, 0, np.nan], [0, np.nan, 1]])
    graph = read(text, simple=True, largest_component=True)
    assert graph.nodes.tolist() == ["a", "b", "d"]
    assert_array_equal(graph.adjacency.toarray(), [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
