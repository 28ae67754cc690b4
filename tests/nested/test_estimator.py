"""NestedSBM as a user meets it."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn import clone, config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import BipartiteSBM, NestedSBM, plot
from sklearn_sbm._engines.counts import alignment
from sklearn_sbm._search.labels import canonical
from sklearn_sbm.datasets import make_blockmodel, make_degree_corrected_blockmodel
from sklearn_sbm.estimator_checks import parametrize_with_graph_checks
from sklearn_sbm.estimator_checks._tools import require_valid_fit
from tests.nested import reference
from tests.networks import load
from tests.test_common import small_graphs

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"n_init": 1, "n_warmup": 5, "n_draws": 4, "thin": 1, "random_state": 0}
each_model = pytest.mark.parametrize(
    ("directed", "corrected"), list(itertools.product([False, True], repeat=2))
)


def search(A, **settings):
    return NestedSBM(n_draws=0, random_state=0, **settings).fit(A)


def search_counts(A, **settings):
    return search(A, weight_model="counts", **settings)


def ring(n_cliques, size=8):
    starts, n_nodes = np.arange(n_cliques) * size, n_cliques * size
    ends = starts, (starts + size + 1) % n_nodes
    bridges = sp.csr_array((np.ones(n_cliques), ends), (n_nodes, n_nodes))
    cliques = sp.kron(sp.eye_array(n_cliques), 1 - np.eye(size))
    return sp.csr_array(cliques + bridges + bridges.T), np.arange(n_nodes) // size


def partitions_of(levels):
    """Turn each node's block at each level into each block's parent."""
    pairs = itertools.pairwise(levels)
    return [levels[0], *(up[np.unique(x, return_index=True)[1]] for x, up in pairs)]


@pytest.mark.long
@parametrize_with_graph_checks([NestedSBM(**QUICK)])
def test_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
@parametrize_with_graph_checks(
    [
        NestedSBM(),
        NestedSBM(3, **QUICK),
        NestedSBM(directed=True, **QUICK),
        NestedSBM(degree_corrected=False, **QUICK),
        NestedSBM(affinity="nearest_neighbors", **QUICK),
    ]
)
def test_checks_of_variants(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(
    # A matrix without a zero may be refused as a pivot table.
    A=small_graphs().map(lambda A: np.pad(A, (0, int(np.isnan(A).any())))),
    settings=st.fixed_dictionaries(
        {
            "weight_model": st.sampled_from(["auto", "counts", "normal"]),
            "directed": st.booleans(),
            "degree_corrected": st.booleans(),
            "n_draws": st.sampled_from([3, 1, 0]),
            "n_chains": st.integers(1, 2),
            "point_estimate": st.sampled_from(["centroid", "binder", "map"]),
        }
    ),
)
def test_any_small_graph(A, settings):
    model = NestedSBM(**QUICK | settings).fit(A)
    require_valid_fit(model, len(A))
    assert np.isfinite(model.score_samples(A)).all()
    pairs = np.argwhere(np.ones_like(A))
    proba = model.predict_edge_proba(pairs)
    possible = (pairs[:, 0] != pairs[:, 1]) | (model.weight_model == "counts")
    assert_array_equal((proba > 0) & (proba <= 1), possible)
    assert model.sample(0).shape == A.shape


@each_model
@pytest.mark.parametrize("point_estimate", ["map", "centroid"])
def test_the_length_is_that_of_the_levels(directed, corrected, point_estimate):
    A = ring(24, 6)[0].toarray() * 2 + reference.random_counts(144, 0.005, directed, 0)
    model = NestedSBM(directed=directed, degree_corrected=corrected, **QUICK)
    model.set_params(weight_model="counts", point_estimate=point_estimate)
    levels = model.fit(A).levels_
    assert levels[0] is model.labels_
    assert len(levels) > 1
    assert_array_equal(levels, [canonical(level) for level in levels])
    expected = reference.description_length(
        A, partitions_of(levels), directed, corrected
    )
    assert model.description_length_ == pytest.approx(expected)


def test_a_ring_of_cliques_gives_every_clique():
    A, truth = ring(200)
    assert_array_equal(search(A).labels_, truth)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("exponent", [1.8, 2.5])
def test_hubs_are_no_block(exponent, directed):
    data = make_degree_corrected_blockmodel(
        1500, 1, exponent=exponent, directed=directed, random_state=0
    )
    assert search(data.adjacency, directed=directed).n_clusters_ == 1


def test_hubs_hide_no_blocks():
    data = make_degree_corrected_blockmodel(1500, 2, exponent=1.8, random_state=0)
    assert search(data.adjacency).n_clusters_ > 1


@pytest.mark.parametrize(
    ("pattern", "directed"),
    [
        (np.eye(2)[::-1], False),
        (np.eye(8)[::-1], False),
        (1 - np.eye(3), False),
        (np.roll(np.eye(6), 1, axis=1), True),
    ],
    ids=["two sides", "pairs", "colouring", "cycle"],
)
def test_one_restart_finds_any_structure(pattern, directed):
    chance = 0.001 + 0.015 * pattern / pattern.mean()
    data = make_blockmodel(1200, chance, directed=directed, random_state=0)
    assert nmi(data.target, search(data.adjacency, directed=directed).labels_) > 0.95


def test_only_counts_tell_sources_from_sinks():
    pattern = np.triu(np.ones((4, 4)), 1)
    chance = 0.001 + 0.015 * pattern / pattern.mean()
    data = make_blockmodel(1200, chance, directed=True, random_state=0)
    assert nmi(data.target, search_counts(data.adjacency, directed=True).labels_) > 0.95
    # The first rank and the last differ in nothing that their degrees do not explain.
    assert nmi(data.target % 3, search(data.adjacency, directed=True).labels_) > 0.95


# The lengths that graph-tool 2.45 reached with minimize_nested_blockmodel_dl.
@pytest.mark.parametrize(("name", "length"), [("usair", 5614.8), ("cora", 32452.3)])
def test_real_networks_are_described_briefly(name, length):
    assert search_counts(load(name)).description_length_ < length


def test_the_search_starts_from_init_labels():
    graph = load("cora")
    start, model = search(graph).labels_, NestedSBM(n_draws=0, random_state=1)
    afresh = nmi(start, model.fit_predict(graph))
    assert nmi(start, model.fit_predict(graph, init_labels=start)) > afresh + 0.05


@pytest.mark.parametrize("point_estimate", ["map", "centroid", "binder"])
def test_known_labels_hold_against_the_edges(point_estimate):
    A, known = ring(12)[0], np.full(96, -1)
    known[[0, 1, 40, 90]] = 5, 2, 5, 30
    model = NestedSBM(point_estimate=point_estimate, **QUICK).fit(A, known_labels=known)
    given = known >= 0
    assert_array_equal(model.labels_[given], known[given])
    assert np.all(model.posterior_samples_.labels[..., given] == known[given])
    assert_allclose(model.membership_[given, known[given]], 1)
    assert model.predict_proba(A[:3]).shape == (3, 31)


def test_warm_start_continues_the_chains():
    A = load("ns").adjacency
    model = NestedSBM(warm_start=True, **QUICK | {"n_warmup": 300}).fit(A)
    last = model.posterior_samples_.labels[:, -1]
    first = model.set_params(n_warmup=0).fit(A).posterior_samples_.labels[:, 0]
    assert nmi(last[0], first[0]) > nmi(last[1], first[0])
    assert nmi(last[1], first[1]) > nmi(last[0], first[1])
    # The same seed without a warm start goes back to the modes.
    cold = NestedSBM(**QUICK | {"n_warmup": 0}).fit(A).posterior_samples_.labels[:, 0]
    for chain in range(2):
        assert nmi(last[chain], first[chain]) > nmi(last[chain], cold[chain])
    with pytest.raises(ValueError, match="the graph has changed"):
        model.fit(2 * A)


def test_chains_that_disagree_say_so():
    model = NestedSBM(**QUICK | {"n_draws": 20})
    with pytest.warns(ConvergenceWarning, match=r"labels are unsettled.*No affordable"):
        model.fit(load("cora"))
    assert not model.diagnostics_.converged
    assert np.mean(model.membership_.max(axis=1) < 0.9) > 0.2


def test_automatic_thinning_follows_the_diagnostics():
    clear = make_blockmodel(120, 0.02 + 0.6 * np.eye(3), random_state=0).adjacency
    model = NestedSBM(random_state=0)
    assert model.fit(clear).diagnostics_.converged
    assert model.diagnostics_.thin == 1
    model.set_params(n_chains=1, n_draws=8, membership_tol=0.005).fit(load("polbooks"))
    assert model.diagnostics_.thin > 1


def test_many_blocks_never_cost_a_table_of_nodes_by_blocks():
    A, truth = ring(2000, 10)
    tracemalloc.start()
    model = NestedSBM(**QUICK | {"n_chains": 1}).fit(A)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(model.labels_, truth)
    assert peak < 8 * 20_000 * 2000 / 5
    assert sp.issparse(model.membership_)
    assert model.to_frame()["probability"].mean() > 0.99
    inside, outside = model.predict_edge_proba([[2, 3], [2, 5000]])
    assert inside > 0.3 > 1e-4 > outside


def test_sparse_memberships_are_the_dense_ones(monkeypatch):
    graph = load("ns")
    dense = NestedSBM(**QUICK).fit(graph)
    monkeypatch.setattr(alignment, "_MAX_DENSE", 0)
    model = NestedSBM(**QUICK).fit(graph)
    assert_allclose(model.membership_.toarray(), dense.membership_)
    assert model.summary().clusters.equals(dense.summary().clusters)
    assert model.suggest_links(graph).equals(dense.suggest_links(graph))
    assert model.modes_.weights.sum() == 1
    with pytest.raises(ValueError, match="toarray"):
        plot.plot_membership(model)


def test_draws_fit_in_working_memory():
    with config_context(working_memory=0.01):
        model = NestedSBM(**QUICK | {"n_draws": 100}).fit(ring(12)[0])
    assert 0.005 < model.posterior_samples_.labels.nbytes / 2**20 <= 0.01


@pytest.mark.parametrize("n_chains", [1, 2])
@pytest.mark.parametrize("estimator", [NestedSBM, BipartiteSBM])
def test_every_draw_is_diagnosed_however_few_are_stored(estimator, n_chains):
    model = estimator(**QUICK | {"n_draws": 41, "n_chains": n_chains})
    A = load("lesmis").adjacency
    whole = clone(model).fit(A)
    with config_context(working_memory=0.001):
        model.fit(A)
    samples, found = model.posterior_samples_, model.diagnostics_
    n_nodes = len(model.labels_) + len(getattr(model, "column_labels_", []))
    assert samples.labels.shape[1] == samples.log_posterior.shape[1] < 4
    stride = math.ceil(41 / max(int(0.001 * 2**20) // (4 * n_nodes * n_chains), 1))
    assert_array_equal(
        samples.labels, whole.posterior_samples_.labels[:, stride - 1 :: stride]
    )
    assert_array_equal(model.labels_, whole.labels_)
    assert_array_equal(model.n_clusters_proba_, whole.n_clusters_proba_)
    for name in ("rhat", "ess", "unsettled", "converged"):
        assert_equal(found[name], whole.diagnostics_[name])


def test_the_labels_of_draws_that_are_not_stored_are_counted():
    model, graph, errors = (
        NestedSBM(n_draws=21, thin=1, random_state=0),
        load("lesmis").adjacency,
        [],
    )
    for megabytes in (1024, 0.001):
        with config_context(working_memory=megabytes):
            errors.append(model.fit(graph).diagnostics_.membership_error)
    assert model.posterior_samples_.labels.shape[1] == 1
    assert errors[0] == errors[1] > 0


@each_model
def test_sampled_graphs_have_the_predicted_edges(directed, corrected):
    A = ring(4, 3)[0].toarray() * 9 + reference.random_counts(12, 0.1, directed, 0)
    model = search_counts(A, directed=directed, degree_corrected=corrected)
    proba = model.predict_edge_proba(np.argwhere(np.ones_like(A)))
    rates, n_graphs = -np.log1p(-proba).reshape(A.shape), 150
    assert (rates if directed else np.triu(rates)).sum() == pytest.approx(
        (A if directed else np.triu(A)).sum() + 1
    )
    total = sum(model.sample(seed) for seed in range(n_graphs)).toarray()
    errors = (total - n_graphs * rates) / np.sqrt(n_graphs * rates + 1)
    assert np.abs(errors).max() < 4
    assert np.mean(errors**2) < 1.5


@each_model
def test_the_rows_of_a_new_node_sum_to_one(directed, corrected):
    model = search_counts(
        np.array([[4, 0], [0, 1]]), directed=directed, degree_corrected=corrected
    )
    rows = np.argwhere(np.ones((250, 250)))
    assert np.exp(model.score_samples(rows)).sum() == pytest.approx(1, abs=1e-3)


def test_fractions_are_rounded_with_a_warning():
    A = ring(6)[0]
    with pytest.warns(UserWarning, match="rounded"):
        model = search_counts(0.2 * A)
    assert model.description_length_ == search_counts(A).description_length_


def test_what_cannot_be_counted_is_refused():
    A = ring(6)[0].toarray()
    A[0, 1] = A[1, 0] = 1e9
    with pytest.raises(ValueError, match="Divide"):
        search_counts(A)


def test_the_pictures_follow_the_levels():
    pytest.importorskip("matplotlib")
    A, truth = ring(6, 4)
    shuffle = np.random.default_rng(0).permutation(24)
    levels = [truth[shuffle], truth[shuffle] % 2]
    bars = plot.plot_hierarchy(levels).collections
    assert [len(level.get_paths()) for level in bars] == [6, 2]
    ax = plot.plot_nested_adjacency(A[shuffle][:, shuffle], levels)
    assert [len(level.get_paths()) for level in ax.collections] == [6, 2]
    # Neighbours on the ring have different parents, so only bridges join the halves.
    image = ax.images[0].get_array()
    assert_array_equal(image[:12, :12], np.kron(np.eye(3), 1 - np.eye(4)))
    assert image[:12, 12:].sum() == 6
    with pytest.raises(ValueError, match="cuts through"):
        plot.plot_hierarchy(levels[::-1])
