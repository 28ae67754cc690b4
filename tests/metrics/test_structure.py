"""Modularity and the predictive check, against networkx."""

import numpy as np
import pytest

from sklearn_sbm import CovariateSBM, PoissonSBM
from sklearn_sbm.datasets import load_karate_club
from sklearn_sbm.metrics import (
    bic,
    karrer_newman_objective,
    modularity,
    predictive_check,
)

nx = pytest.importorskip("networkx")
pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"n_init": 2, "n_chains": 1, "n_warmup": 20, "n_draws": 40, "random_state": 0}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("resolution", [1, 0.4])
def test_modularity_with_weights_and_loops(directed, resolution):
    rng = np.random.default_rng(0)
    A, labels = rng.poisson(0.4, (30, 30)), rng.choice(["a", "b", "c"], 30)
    graph = nx.DiGraph(A) if directed else nx.Graph(A + A.T)
    groups = [np.flatnonzero(labels == name) for name in "abc"]
    found = modularity(graph, labels, resolution=resolution, directed=directed)
    expected = nx.community.modularity(graph, groups, resolution=resolution)
    assert found == pytest.approx(expected)


def test_the_check_measures_the_graph_and_finds_what_the_model_misses():
    graph = nx.les_miserables_graph()
    plain = nx.to_numpy_array(graph, weight=None)
    model = CovariateSBM(1, **QUICK).fit(plain)
    leaves = {"leaves": lambda A: np.sum(A.sum(axis=1) == 1)}
    check = predictive_check(
        model, graph, n_samples=39, statistics=leaves, random_state=0
    )
    degree = [count for _, count in graph.degree]
    assert check.observed == pytest.approx(
        {
            "edges": 254,
            "degree_sd": np.std(degree),
            "max_degree": max(degree),
            "triangles": sum(nx.triangles(graph).values()) / 3,
            "transitivity": nx.transitivity(graph),
            "path_length": nx.average_shortest_path_length(graph),
            "leaves": degree.count(1),
        }
    )
    assert check.table.p_value.edges > 0.5
    assert check.table.p_value[["max_degree", "triangles"]].tolist() == [0.05, 0.05]
    assert check.sampled.triangles.max() < 100


@pytest.mark.parametrize("directed", [False, True])
def test_a_graph_from_the_model_passes_with_half_its_pairs_hidden(directed):
    A = nx.to_numpy_array(nx.gnp_random_graph(60, 0.2, seed=0, directed=directed))
    A[:30, 30:] = A[30:, :30] = np.nan
    model = CovariateSBM(1, directed=directed, **QUICK).fit(A)
    first, again = (
        predictive_check(model, A, n_samples=30, random_state=0) for _ in "ab"
    )
    assert first.observed.edges == np.nansum(A) / (2 - directed)
    assert first.table.p_value.min() > 0.1
    assert first.table.equals(again.table)


def test_bad_input_is_refused():
    A = np.zeros((4, 4))
    model = PoissonSBM(n_draws=0).fit(A)
    assert np.isnan(predictive_check(model, A, n_samples=2).table.p_value.path_length)
    with pytest.raises(ValueError, match="without edges"):
        modularity(A, [0, 0, 1, 1])
    with pytest.raises(ValueError, match="model first"):
        predictive_check(A, model)
    with pytest.raises(ValueError, match="graph that fit took"):
        predictive_check(model, A[:3, :3])


@pytest.mark.parametrize("metric", [modularity, karrer_newman_objective, bic])
def test_a_series_of_labels_is_matched_by_name(metric):
    pd = pytest.importorskip("pandas")
    club, names = load_karate_club(), [f"member {number}" for number in range(34)]
    graph = pd.DataFrame(club.adjacency.toarray(), names, names)
    labels = pd.Series(club.target, names).sort_index()
    assert metric(graph, labels) == metric(graph, club.target)
