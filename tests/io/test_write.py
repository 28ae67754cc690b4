"""Writing a graph, and getting the same one back."""

import csv
import os

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from sklearn_sbm import PoissonSBM
from sklearn_sbm.datasets import load_karate_club
from sklearn_sbm.io import Network, read_graph, to_adjacency, write_graph

from .helpers import edges, warns

pd = pytest.importorskip("pandas")
nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.filterwarnings("error")

SUFFIXES = ["gexf", "graphml", "gml", "csv"]
PIECES = [
    *("\"'=+-@#%,;\t\n\r <>&\\[]07aZ"),
    *("é", "e\u0301", "\u0338", "\u00a0", "\u200b", "\u2028", "\x85", "名", "😀"),
    *("\r\n", "\n\n", "&amp;", "]]>", "NA", "source", "=SUM(A1)", "'=", "1e5", "\n#"),
]


def random_texts(rng, count):
    texts = set()
    while len(texts) < count:
        texts.add("".join(rng.choice(PIECES, rng.integers(4))))
    return rng.permutation(np.array(sorted(texts), dtype=object)).tolist()


def random_network(seed):
    rng = np.random.default_rng(seed)
    n_nodes, directed = rng.integers(1, 8), bool(rng.integers(2))
    numbers = (rng.permutation(n_nodes) * 3 - 3).tolist()
    names = {0: numbers, 1: list(map(str, numbers))}.get(seed % 10)
    layers = {}
    for name in random_texts(rng, rng.choice([1, 1, 3])):
        weights = rng.choice([1, 2, 1 / 3, 1e-7, 1e22, -4, np.nan], (n_nodes, n_nodes))
        matrix = np.where(rng.random(weights.shape) < 0.2, weights, 0)
        matrix[0, -1] = 1
        layers[f"{name}x"] = (
            matrix if directed else np.triu(matrix) + np.triu(matrix, 1).T
        )
    attributes = {
        "note": [f"{text}x" for text in random_texts(rng, n_nodes)],
        "age": rng.integers(-5, 99, n_nodes),
        "size": [0.1, *rng.choice([1e-9, np.nan, 2.0], n_nodes - 1)],
    }
    nodes = names or random_texts(rng, n_nodes)
    return to_adjacency(
        Network(sum(layers.values()), nodes, attributes, directed, layers)
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_written_is_read_back(suffix, tmp_path):
    path = tmp_path / f"graph.{suffix}"
    for seed in range(50):
        network = random_network(seed)
        write_graph(path, network)
        with warns(network.layers and "3 relations"):
            found = read_graph(path)
        assert found.nodes.tolist() == network.nodes.tolist(), seed
        assert found.directed == network.directed
        np.testing.assert_allclose(found, network, rtol=1e-15)
        assert found.layers.keys() == network.layers.keys()
        for name, layer in network.layers.items():
            assert_array_equal(found.layers[name].toarray(), layer.toarray())
        # GML has to number its nodes.
        attributes = found.node_attributes.drop(columns=["id"] * (suffix == "gml"))
        pd.testing.assert_frame_equal(
            attributes, network.node_attributes, check_like=True
        )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_two_sets_of_nodes_are_read_back(suffix, tmp_path):
    network = to_adjacency(sp.eye_array(2, 3), two_mode=True)
    write_graph(tmp_path / f"graph.{suffix}", network)
    found = read_graph(tmp_path / f"graph.{suffix}")
    assert found.node_types.tolist() == [0, 0, 1, 1, 1]
    assert edges(found) == edges(network)


@pytest.fixture(scope="module")
def fitted():
    club = load_karate_club()
    club.nodes = np.array([f'="Zoë" & <{node}>' for node in club.nodes], dtype=object)
    return club, PoissonSBM(2, n_draws=0, random_state=0).fit(club)


@pytest.mark.parametrize("suffix", SUFFIXES[:3])
def test_networkx_finds_the_names_and_the_communities(suffix, fitted, tmp_path):
    club, model = fitted
    write_graph(tmp_path / f"club.{suffix}", club[::-1, ::-1], model)
    graph = getattr(nx, f"read_{suffix}")(tmp_path / f"club.{suffix}")
    assert graph.number_of_edges() == 78
    for name, label, probability in model.to_frame().values[:, :3]:
        node = graph.nodes[name]
        assert (node["community"], node["probability"]) == (label, probability)
        assert node.get("label", name) == name


def test_no_cell_of_a_csv_is_a_formula(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "\t=d", " =e"]
    network = Network(np.ones((6, 6)), names, {"=note": names})
    write_graph(tmp_path / "graph.csv", network)
    with open(tmp_path / "graph.csv", newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert {f"'{name}" for name in names} <= set(cells)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_a_csv_that_a_spreadsheet_saved_again(fitted, tmp_path):
    club, model = fitted
    write_graph(tmp_path / "club.csv", club, model)
    table = pd.read_csv(tmp_path / "club.csv")
    table.iloc[:, ::-1].to_csv(tmp_path / "club.csv", sep=";", decimal=",", index=False)
    found = read_graph(tmp_path / "club.csv")
    assert edges(found) == edges(club)
    assert_array_equal(found.node_attributes["community"], model.labels_)


@pytest.mark.parametrize("suffix", SUFFIXES[:3])
def test_a_column_with_a_reserved_name_is_kept_under_another(suffix, fitted, tmp_path):
    club, model = fitted
    table = model.to_frame()[["label"]].assign(community="known")
    network = Network(club.adjacency, club.nodes, table)
    with pytest.warns(UserWarning, match="were written as"):
        write_graph(tmp_path / f"club.{suffix}", network, model)
    found = read_graph(tmp_path / f"club.{suffix}")
    assert_array_equal(found.nodes, club.nodes)
    assert_array_equal(found.node_attributes["label_"], model.labels_)
    assert set(found.node_attributes["community_"]) == {"known"}


def test_a_matrix_takes_the_names_of_the_model(fitted, tmp_path):
    club, model = fitted
    write_graph(tmp_path / "club.gml", club.adjacency, model)
    assert_array_equal(read_graph(tmp_path / "club.gml").nodes, club.nodes)


def test_a_failed_write_leaves_the_old_file_alone(fitted, tmp_path, monkeypatch):
    (club, model), path = fitted, tmp_path / "club.gexf"
    path.write_text("old")
    for graph, given, message in [
        ([("a", "b\x01"), ("a", "c"), ("c", "d")], None, "control character"),
        (Network(np.ones((2, 2)), [7, "7"]), None, "repeated"),
        (club[:9, :9], model, "do not match"),
        (np.ones((9, 9)), model, "fitted to 34 nodes"),
        (club, PoissonSBM(), "not fitted"),
    ]:
        with pytest.raises(ValueError, match=message):
            write_graph(path, graph, given)

    def fail(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        write_graph(path, club)
    assert [(x.name, x.read_text()) for x in tmp_path.iterdir()] == [(path.name, "old")]
    with pytest.raises(ValueError, match=r"\.gexf, \.graphml"):
        write_graph(tmp_path / "club.txt", club)
