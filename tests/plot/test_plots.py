"""Each picture shows the numbers that it should, on the axes that it is given."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.utils import Bunch

from sklearn_sbm import CovariateSBM, LogisticSBM, PoissonSBM, plot
from sklearn_sbm.io import Network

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


@pytest.mark.parametrize("layout", ["spring", "clusters", "discs"])
def test_layouts_keep_clusters_apart(ax, layout):
    cliques = np.tile(np.eye(2), (6, 6))
    plot.plot_network(cliques, np.arange(12) % 2, layout=layout, ax=ax)
    points = np.asarray(ax.collections[1].get_offsets())
    centres = np.array([points[0::2].mean(axis=0), points[1::2].mean(axis=0)])
    distance = np.linalg.norm(points[:, np.newaxis] - centres, axis=2)
    assert_array_equal(distance.argmin(axis=1), np.arange(12) % 2)


def test_the_default_layout_keeps_a_dozen_tangled_communities_apart(ax):
    sizes = [5, 10, 20, 40] * 3
    graph = nx.random_partition_graph(sizes, 0.3, 0.03, seed=0)
    labels = np.repeat(np.arange(12), sizes)
    plot.plot_network(graph, labels, ax=ax)
    points = np.vstack([nodes.get_offsets() for nodes in ax.collections[1:]])
    hues = np.vstack([nodes.get_edgecolors() for nodes in ax.collections[1:]])
    distance = np.linalg.norm(points[:, np.newaxis] - points, axis=2)
    np.fill_diagonal(distance, np.inf)
    assert len(np.unique(hues, axis=0)) == 12
    assert_array_equal(hues[distance.argmin(axis=1)], hues)
    assert not ax.texts


def test_names_stay_text_and_follow_a_layout_dict(ax):
    names = ["$a^$", "b", "c", "d", "e"]
    layout = {name: (at, -at) for at, name in reversed(list(enumerate(names)))}
    model = as_fitted(
        labels_=LABELS, membership_=np.eye(2)[LABELS], nodes_=np.array(names)
    )
    plot.plot_network(A, model, layout=layout, ax=ax)
    assert {text.get_text(): tuple(text.xy) for text in ax.texts} == layout
    (key,) = ax.artists
    assert [text.get_text() for text in key.texts] == ["1", "0.75", "0.5 or less"]
    assert not plot.plot_network(A, model, node_names=False).texts
    plot.plot_membership(model).figure.canvas.draw()
    rows = plot.plot_adjacency(Network(A, names), LABELS).get_yticklabels()
    assert [text.get_text() for text in rows] == ["c", "$a^$", "e", "b", "d"]
    with pytest.raises(ValueError, match="no point for 'b'"):
        plot.plot_network(A, model, layout={names[0]: (0, 0)})


def test_modes_share_their_places_and_ring_what_moved():
    modes = Bunch(labels=np.array([LABELS, DRAWS[3], LABELS]), weights=[0.7, 0.2, 0.1])
    first, second = plot.plot_modes(A, as_fitted(modes_=modes), max_modes=2)
    assert_array_equal(*(x.collections[1].get_offsets() for x in (first, second)))
    assert second.get_title() == "mode 1: weight 0.20, 1 node moved"
    assert second.collections[2].get_offsets().tolist() == [list(first.texts[4].xy)]
    assert [text.get_text() for text in second.texts] == ["4"]
    with pytest.raises(ValueError, match="needs 3 axes"):
        plot.plot_modes(A, modes, axes=[first])


def test_densities(ax):
    cliques = np.kron(np.eye(2), 1 - np.eye(6))
    cliques[0, 6] = cliques[6, 0] = 1
    plot.plot_densities(PoissonSBM(n_draws=0, random_state=0).fit(cliques), ax=ax)
    assert_allclose(ax.images[0].get_array(), [[1, 1 / 36], [1 / 36, 1]])
    assert [text.get_text() for text in ax.texts] == ["1", "0.028", "0.028", "1"]


def test_profiles_show_the_telling_covariates_in_deviations(ax):
    side, rng = np.repeat([0, 1], 20), np.random.default_rng(0)
    table = {"noise": 1e6 * rng.normal(size=40), "age": 30.0 + 20 * side}
    table["kind"] = np.array(["a", "b"])[side]
    model = CovariateSBM(2, covariate_scale=0.5, n_draws=0, random_state=0)
    model.fit(side[:, np.newaxis] == side, covariates=table)
    plot.plot_covariate_profiles(model, max_covariates=3, ax=ax)
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert sorted(names) == ["age", "kind=a", "kind=b"]
    assert_allclose(ax.images[0].get_array()[names.index("age")], [-1, 1], atol=0.2)


def test_predictive_check():
    check = {
        "observed": {"max_degree": 9, "path_length": np.nan},
        "sampled": {"max_degree": [3, 3, 5], "path_length": [np.nan] * 3},
    }
    degree, _ = plot.plot_predictive_check(check)
    bars = {bar.get_center()[0]: bar.get_height() for bar in degree.patches}
    assert bars == {3: 2, 4: 0, 5: 1}
    assert degree.lines[0].get_xdata()[0] == 9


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


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_number_that_the_chains_hold_fixed_has_no_probability():
    cliques, quick = (
        np.kron(np.eye(2), 1 - np.eye(10)),
        {"n_draws": 5, "random_state": 0},
    )
    for n_clusters, origin in [(None, "description length"), (2, "given")]:
        ax = plot.plot_n_clusters(PoissonSBM(n_clusters, **quick).fit(cliques))
        assert not ax.patches
        assert origin in ax.texts[0].get_text()
    assert plot.plot_n_clusters(CovariateSBM(**quick).fit(cliques)).patches


@pytest.mark.parametrize(
    ("unsettled", "label"),
    [([], "log_posterior"), (["gamma"], "gamma[1, 0]"), (["labels", "gamma"], "share")],
)
def test_the_trace_shows_what_was_unsettled(ax, unsettled, label):
    values = np.random.default_rng(0).normal(size=(1, 4, 2, 2))
    samples = Bunch(labels=DRAWS[None], gamma=values, log_posterior=values[..., 0, 0])
    rhat = Bunch(gamma=np.array([[np.nan, 1], [1.5, 1.2]]), log_posterior=1.0)
    diagnostics = Bunch(unsettled=unsettled, rhat=rhat, ess=rhat)
    model = as_fitted(
        labels_=LABELS, posterior_samples_=samples, diagnostics_=diagnostics
    )
    assert plot.plot_trace(model, ax=ax).get_ylabel().startswith(label)
    if "labels" in unsettled:
        assert_allclose(ax.lines[0].get_ydata(), [0, 0, 1, 0.2])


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
        (plot.plot_modes, (A, DRAWS), "labels and weights"),
        (plot.plot_densities, (DRAWS,), "square"),
        (plot.plot_covariate_profiles, ({},), "with covariates"),
        (plot.plot_predictive_check, (A,), "predictive_check"),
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
