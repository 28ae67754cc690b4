"""Each picture shows the numbers that it should, on the axes that it is given."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.utils import Bunch

from sklearn_sbm import LogisticSBM, plot

pyplot = pytest.importorskip("matplotlib.pyplot")
nx = pytest.importorskip("networkx")

# A path 0 - 2 - 4 and an edge 1 - 3.
A = np.zeros((5, 5))
A[[0, 2, 1], [2, 4, 3]] = A[[2, 4, 3], [0, 2, 1]] = 1
LABELS = np.array([0, 1, 0, 1, 0])
DRAWS = np.array([LABELS, LABELS, 1 - LABELS, [0, 1, 0, 1, 2]])
RESULTS = {
    "params": [{"m__n_clusters": k, "m__tau": t} for k in (3, 2) for t in (0.1, 10)],
    "split0_test_score": [-1, -2, -3, -4],
    "split1_test_score": [-3, -4, -5, -8],
}


@pytest.fixture
def ax():
    figure, ax = pyplot.subplots(figsize=(3, 2))
    yield ax
    figure.canvas.draw()
    pyplot.close("all")


def as_fitted(**attributes):
    model = LogisticSBM()
    vars(model).update(attributes)
    return model


def test_adjacency_is_sorted_by_cluster_and_degree(ax):
    assert plot.plot_adjacency(A, LABELS, ax=ax) is ax
    order = [2, 0, 4, 1, 3]
    assert_array_equal(ax.images[0].get_array(), A[order][:, order])


def test_a_named_graph_is_matched_to_the_model(ax):
    model = as_fitted(labels_=LABELS[[1, 3, 0, 2, 4]], nodes_=np.array([1, 3, 0, 2, 4]))
    plot.plot_adjacency(nx.from_numpy_array(A), model, ax=ax)
    assert not ax.images[0].get_array()[:3, 3:].any()


def test_network_shows_degree_and_certainty(ax):
    membership = np.eye(2)[LABELS]
    membership[4] = 0.6, 0.4
    layout = np.column_stack([np.arange(5), LABELS])
    plot.plot_network(
        A, as_fitted(labels_=LABELS, membership_=membership), layout=layout, ax=ax
    )
    lines, nodes = ax.collections
    order = np.argsort(nodes.get_offsets()[:, 0])
    size, colour = nodes.get_sizes()[order], nodes.get_facecolors()[order]
    assert len(lines.get_segments()) == 3
    assert size[2] > size[0] == size[1]
    assert_array_equal(colour[0], colour[2])
    assert colour[4].sum() > colour[0].sum() != colour[1].sum()


@pytest.mark.parametrize("layout", ["spring", "discs"])
def test_layouts_keep_clusters_apart(ax, layout):
    cliques = np.tile(np.eye(2), (6, 6))
    plot.plot_network(cliques, np.arange(12) % 2, layout=layout, ax=ax)
    points = np.asarray(ax.collections[1].get_offsets())
    centres = np.array([points[0::2].mean(axis=0), points[1::2].mean(axis=0)])
    distance = np.linalg.norm(points[:, np.newaxis] - centres, axis=2)
    assert_array_equal(distance.argmin(axis=1), np.arange(12) % 2)


def test_coclustering(ax):
    plot.plot_coclustering(DRAWS, ax=ax)
    assert_allclose(ax.images[0].get_array()[0], [1, 1, 0.75, 0, 0])


def test_membership_bars(ax):
    model = as_fitted(
        membership_=np.array([[0.2, 0.8], [0.6, 0.4], [0.9, 0.1]]),
        nodes_=np.array(["a", "b", "c"]),
    )
    plot.plot_membership(model, ax=ax)
    assert [text.get_text() for text in ax.get_xticklabels()] == ["c", "b", "a"]
    lowest = ax.collections[0].get_paths()[0]
    for position, height in enumerate([0.9, 0.6, 0.2]):
        assert lowest.contains_point((position + 0.5, height - 0.01))
        assert not lowest.contains_point((position + 0.5, height + 0.01))


def test_number_of_clusters(ax):
    plot.plot_n_clusters(as_fitted(posterior_samples_=Bunch(labels=DRAWS)), ax=ax)
    assert_allclose([bar.get_center()[0] for bar in ax.patches], [2, 3])
    assert [bar.get_height() for bar in ax.patches] == [0.75, 0.25]


def test_trace(ax):
    gamma = np.random.default_rng(0).normal(size=(3, 20, 2, 2))
    plot.plot_trace({"gamma": gamma}, "gamma", (0, 1), ax=ax)
    assert_array_equal([line.get_ydata() for line in ax.lines], gamma[..., 0, 1])


def test_scores_against_either_parameter(ax):
    plot.plot_scores(as_fitted(cv_results_=RESULTS, best_index_=2), ax=ax)
    lines = {bars.get_label(): bars[0].get_xydata().tolist() for bars in ax.containers}
    assert lines == {"tau=0.1": [[2, -4], [3, -2]], "tau=10": [[2, -6], [3, -3]]}
    assert ax.collections[-1].get_offsets().tolist() == [[2, -4]]
    assert plot.plot_scores(RESULTS, "tau").get_xscale() == "log"


def test_large_graphs_are_binned_or_sampled(ax):
    n_nodes = 100_000
    path = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n_nodes, n_nodes))
    labels = np.arange(n_nodes) // 50_000
    density = plot.plot_adjacency(path, labels, resolution=100).images[0].get_array()
    assert density.sum() * 1000**2 == pytest.approx(2 * (n_nodes - 1))
    assert len(plot.plot_network(path, labels).collections[0].get_paths()) == 10_000
    assert plot.plot_coclustering([labels]).images[0].get_array().shape == (1000, 1000)
    plot.plot_membership(np.eye(2)[labels], ax=ax)
    assert len(ax.collections[0].get_paths()[0]) < 5000


@pytest.mark.parametrize("function", [plot.plot_adjacency, plot.plot_network])
@pytest.mark.filterwarnings("error")
def test_a_graph_without_edges(ax, function):
    assert function(np.zeros((3, 3)), [0, 0, 0], ax=ax).has_data()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (plot.plot_adjacency, (A, [0, 1]), "5 and 2 nodes"),
        (plot.plot_membership, (DRAWS,), "membership_matrix"),
        (plot.plot_n_clusters, (np.empty((2, 0, 5)),), "n_draws"),
        (plot.plot_trace, ({"gamma": np.ones((2, 5, 2))}, "gamma"), "index="),
        (plot.plot_trace, ({"gamma": np.ones((2, 5, 2))}, "eta"), "one of"),
        (plot.plot_scores, (RESULTS, "beta"), "No candidate"),
    ],
)
def test_bad_input_opens_no_figure(function, arguments, message):
    before = pyplot.get_fignums()
    with pytest.raises(ValueError, match=message):
        function(*arguments)
    assert pyplot.get_fignums() == before


def test_an_unfitted_model_is_refused():
    with pytest.raises(NotFittedError):
        plot.plot_membership(LogisticSBM())
