"""GEXF, DL, SIF, JSON, multinet, Excel and MATLAB; their limits; other formats."""

import contextlib
import gzip
import io
import json
import pickle
import struct
import warnings
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from .helpers import FILES, edges, read

pd = pytest.importorskip("pandas")
nx = pytest.importorskip("networkx")
pytest.importorskip("openpyxl")
pytestmark = pytest.mark.filterwarnings("error")

ARCS = {("a", "b"): 2, ("b", "c"): 1}
DENSE = np.array([[0, 2.0, 0], [0, 0, 1], [0, 0, 0]])
TABLE = pd.DataFrame(
    [(*x, w) for x, w in ARCS.items()], columns=["from", "to", "Weight"]
)
GEXF = """<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed">
<attributes class="node"><attribute id="0" title="age" type="integer">
<default>9</default></attribute></attributes><nodes>
<node id="7" label="a"><attvalues><attvalue for="0" value="3"/></attvalues>
<nodes><node id="8" label="b"/></nodes></node><node id="9" label="c"/></nodes>
<edges><edge source="7" target="8" weight="2"/><edge source="8" target="9"/></edges>
</graph></gexf>"""
MPX = """#LAYERS
work,DIRECTED
#ACTOR ATTRIBUTES
age,NUMERIC
#ACTORS
a,3
b,9
c,9
#EDGE ATTRIBUTES
work,weight,NUMERIC
#EDGES
-- A comment
a,b,work,2
b,c,work,1
"""
DL = "dl n=3\nformat=edgelist1\nlabels:\na,b,c\ndata:\n1 2 2\n2 3\n"
D3 = """{"directed": true, "nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}],
"links": [{"source": 0, "target": 1, "value": 2},
{"source": 1, "target": 2, "value": 1}]}
"""


def saved(save, *arguments, **settings):
    stream = io.BytesIO()
    save(stream, *arguments, **settings)
    return stream.getvalue()


def matlab(compress=False, **variables):
    return saved(scipy.io.savemat, variables, do_compression=compress)


def workbook(**sheets):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream, engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return stream.getvalue()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def edited_workbook(old, new):
    archive = zipfile.ZipFile(io.BytesIO(workbook(only=TABLE)))
    files = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in files[sheet]
    return zipped(files | {sheet: files[sheet].replace(old, new)})


def digraph():
    return nx.DiGraph((*pair, {"weight": weight}) for pair, weight in ARCS.items())


NAMES = np.array(["a", "b", "c"], dtype=object)
MAT = matlab(A=sp.csc_array(DENSE), names=NAMES, age=[3, 9, 9], about={"year": 1})


@pytest.mark.parametrize(
    "content",
    [
        GEXF,
        MPX,
        DL,
        "DL N=3\nLABELS EMBEDDED\nDATA:\n c b a\nb 1 0 0\na 0 2 0\nc 0 0 0",
        "dl n = 3, format = nodelist1\nlabels embedded:\ndata:\na b b\nb c\nc",
        'dl n=3 diagonal=absent\nlabels:\n"a" "b" "c"\ndata:\n2 0\n0 1\n0 0',
        D3,
        json.dumps(nx.node_link_data(digraph())),
        json.dumps(nx.cytoscape_data(digraph())),
        MAT,
        gzip.compress(MAT, mtime=0),
        matlab(compress=True, Problem={"A": DENSE, "labels": ["a", "b", "c"]}),
    ],
    ids=lambda content: repr(content[:12]),
)
def test_each_format_gives_the_same_arcs(content):
    network = read(content)
    assert network.directed
    assert edges(network) == ARCS
    if content in (GEXF, MPX, MAT):
        assert network.node_attributes["age"].tolist() == [3, 9, 9]


def test_sif_with_spaces_in_names_and_lone_nodes():
    text = "a x\tbinds\tb\tc\nb\tbinds\ta x\nd e\nc binds b\n"
    network = read(zipped({"inner.sif": text}))
    assert network.nodes.tolist() == ["a x", "b", "c", "d e"]
    assert read(text, "x.sif", directed=True).adjacency.sum() == 4


def test_an_undirected_link_that_is_listed_both_ways_counts_once():
    links = [{"source": "a", "target": "b"}, {"source": "b", "target": "a"}]
    assert edges(read(json.dumps({"links": links}))) == {("a", "b"): 1}


def test_gexf_of_both_kinds_of_edge_and_of_several_times():
    mixed = read(GEXF.replace('target="9"', 'target="9" type="undirected"'))
    assert edges(mixed) == ARCS | {("c", "b"): 1}
    later = '<attvalue for="0" value="4" start="2"/></attvalues>'
    with pytest.warns(UserWarning, match="change over time"):
        read(GEXF.replace("</attvalues>", later))


def test_graphml_with_a_comment_between_two_graphs():
    with pytest.raises(ValueError, match="several graphs"):
        read("<graphml><graph><node id='a'/></graph><!-- b --><graph/></graphml>")


@pytest.mark.parametrize("layout", [np.array, sp.coo_array])
@pytest.mark.parametrize("matrix", [DENSE, DENSE + DENSE.T, DENSE - DENSE.T])
def test_matrix_market_of_each_symmetry(matrix, layout):
    assert_array_equal(read(saved(scipy.io.mmwrite, layout(matrix))), matrix)


def test_excel_sheets():
    assert edges(read(workbook(only=TABLE))) == ARCS
    notes, people = pd.DataFrame({"Read me": []}), TABLE.iloc[:1]
    with pytest.warns(UserWarning, match="only 'Data' was read"):
        assert edges(read(workbook(Notes=notes, Data=TABLE))) == ARCS
    book = workbook(People=people, Edges=TABLE)
    with pytest.warns(UserWarning, match="only 'Edges' was read"):
        assert edges(read(book)) == ARCS
    assert edges(read(book, sheet="People")) == edges(read(book, sheet=0)) != ARCS
    with pytest.raises(ValueError, match="none of the sheets 'People', 'Edges'"):
        read(book, sheet=2)
    matrix = saved(pd.DataFrame(DENSE, NAMES, NAMES).to_excel, engine="openpyxl")
    assert edges(read(matrix)) == ARCS


def test_the_older_format_of_excel():
    pytest.importorskip("xlrd")
    assert edges(read(FILES.with_name("edges.xls").read_bytes())) == ARCS


def test_matlab_variables():
    content = matlab(A=DENSE, B=DENSE.T, pairs=[[1, 2], [2, 3], [3, 4], [4, 5]])
    with pytest.raises(ValueError, match="variable= with one of 'A', 'B'"):
        read(content)
    assert_array_equal(read(content, variable="B"), DENSE.T)
    assert len(edges(read(content, variable="pairs"))) == 4
    stacked = read(matlab(A=np.dstack([DENSE, DENSE.T])), layer="2")
    assert_array_equal(stacked, DENSE.T)
    assert read(matlab(A=np.ones((2, 5)))).node_types.sum() == 5
    old = saved(scipy.io.savemat, {"A": DENSE}, format="4")
    assert_array_equal(read(old, "x.mat"), DENSE)


def nested_cells(depth):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content

    cell = element(6, struct.pack("<II", 1, 0)) + element(5, struct.pack("<ii", 1, 1))
    cell += element(1, b"")
    size = len(cell) + 8
    levels = (struct.pack("<II", 14, size * x) + cell for x in range(depth, 0, -1))
    return MAT[:128] + b"".join(levels) + element(14, b"")


def resized(content, shape):
    return content.replace(struct.pack("<ii", 3, 3), struct.pack("<ii", *shape), 1)


def swelling():
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(1000))
    return MAT[:128] + struct.pack("<II", 15, len(packed)) + packed


DEEP = 100_000
LAUGHS = '<!DOCTYPE gexf [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]>'
ABSURD = {
    "gexf depth": (lambda: "<gexf><graph>" + "<nodes><node>" * DEEP, "nested too"),
    "graphml depth": (lambda: "<graphml>" + "<graph><node>" * DEEP, "nested too"),
    "gml depth": (lambda: "graph [ " + "a [ " * 5000, "nested too"),
    "json depth": (lambda: '{"nodes": ' + "[" * DEEP, "nested too"),
    "mat depth": (lambda: nested_cells(DEEP), "nested too"),
    "entities": (lambda: LAUGHS + GEXF, "entities"),
    "dl nodes": (lambda: "dl n=99999999999\ndata:\n0", "declares 99,999,999,999 nodes"),
    "dl matrix": (lambda: "dl n=900000\ndata:\n0", "declares 810,000,000,000"),
    "dl layers": (lambda: "dl n=2 nm=999999999\ndata:\n0", "999,999,999 relations"),
    "konect": (lambda: "% bip\n% 1 99999999999 9\n1 1\n", "declares 99,999,999,999"),
    "pajek layers": (
        lambda: "*Vertices 900000\n" + "".join(f"*Arcs :{x}\n" for x in range(999)),
        "999 relations",
    ),
    "mat rows": (lambda: resized(MAT, (2 * 10**9, 3)), "declares 2,000,000,000"),
    "mat dense": (
        lambda: resized(matlab(A=DENSE), (10**6, 10**6)),
        "declares an array",
    ),
    "mat packed": (swelling, "unpacks to over"),
    "excel rows": (
        lambda: edited_workbook(b'row r="5"', b'row r="99999999999"'),
        "declares over",
    ),
}


@pytest.mark.parametrize("case", ABSURD)
def test_absurd_sizes_and_depths_are_refused(case):
    make, message = ABSURD[case]
    with pytest.raises(ValueError, match=message):
        read(make())


def test_a_workbook_may_not_swell_beyond_the_limit(monkeypatch):
    monkeypatch.setattr("sklearn_sbm.io._text.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacks to over"):
        read(workbook(only=TABLE))


@pytest.mark.parametrize("content", [GEXF, MPX, DL, D3, MAT], ids=range(5))
def test_any_damage_gives_a_graph_or_a_value_error(content):
    data = content if isinstance(content, bytes) else content.encode()
    rng = np.random.default_rng(0)
    for at in rng.integers(len(data), size=100):
        other = bytes([rng.integers(20 if content is MAT else 128)])
        for damaged in (data[:at], data[:at] + other + data[at + 1 :]):
            with (
                contextlib.suppress(ValueError),
                warnings.catch_warnings(action="ignore"),
            ):
                network = read(damaged)
                assert network.shape == (len(network.nodes),) * 2


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("// Mine\ndigraph G {\ngraph [a=1]\na -> b\n}", "", "DOT"),
        ("<!DOCTYPE html><html></html>", "x.gml", "HTML"),
        ('<?xml version="1.0"?><graph label="x"></graph>', "", "XGMML"),
        ("nodedef>name VARCHAR\na\n", "", "GDF"),
        ("c Colours\np edge 3 2\ne 1 2\ne 2 3\n", "", "DIMACS"),
        ("1 2 3\n2 3 4\n", "x.adjlist", "read_adjlist"),
        ('[{"a": 1}]', "", "not in node-link form"),
        (b"PAR1\x15\x04", "", "Parquet"),
        (b"MATLAB 7.3 MAT-file", "", "format 7.3"),
        (pickle.dumps(ARCS), "", "pickle"),
        (saved(np.save, DENSE), "", "numpy.load"),
        (saved(sp.save_npz, sp.csr_array(DENSE)), "", "load_npz"),
        (zipped({"content.xml": ""}), "", "OpenDocument"),
        (gzip.compress(b"RDX3\nX\n", mtime=0), "", "RData"),
    ],
    ids=lambda value: repr(value[:8]),
)
def test_other_formats_are_refused_by_name(content, name, message):
    with pytest.raises(ValueError, match=message):
        read(content, name)
