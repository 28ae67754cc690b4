"""DynamicSBM as a user meets it."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import normalized_mutual_info_score as nmi
from sklearn.model_selection import GridSearchCV, KFold

from sklearn_sbm import DynamicSBM
from sklearn_sbm.datasets import make_dynamic_blockmodel
from sklearn_sbm.io import read_graph, to_adjacency

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"n_init": 2, "n_chains": 2, "n_warmup": 20, "n_draws": 20, "random_state": 0}
MODE = {"n_init": 1, "n_draws": 0, "random_state": 0}
NAMES = [f"n{at}" for at in range(60)]
# Node 0 moves at time 2, node 1 while it is away, node 2 comes late and node 3 never.
PATHS = np.tile(np.arange(60) % 2, (5, 1))
PATHS[2:, 0], PATHS[:, 1], PATHS[:2, 2], PATHS[:, 3] = 1, [1, 1, -1, -1, 0], -1, -1
DATA = make_dynamic_blockmodel(
    paths=PATHS, planted_fraction=0.9, mean_degree=14, random_state=0
)
CUBE = np.dstack([layer.toarray() for layer in DATA.layers.values()])


@pytest.fixture(scope="module")
def model():
    pd = pytest.importorskip("pandas")
    frames = (pd.DataFrame(CUBE[..., at], NAMES, NAMES) for at in range(5))
    return DynamicSBM(**QUICK).fit(dict(zip(range(2020, 2025), frames, strict=True)))


def recovery(paths, model):
    found = model.labels_over_time_
    return nmi(paths[found >= 0], found[found >= 0])


def test_results_agree_with_the_draws(model):
    assert_array_equal(model.labels_over_time_, np.where(PATHS < 0, -1, 1 - PATHS))
    assert model.labels_[:3].tolist() == [0, 0, 1]
    paths = model.posterior_samples_.paths
    shares = np.mean(paths[..., None] == [0, 1], axis=(0, 1))
    assert_allclose(model.membership_over_time_, shares, atol=1e-6)
    assert_allclose(model.membership_[:2], [[3 / 5, 2 / 5], [2 / 3, 1 / 3]], atol=0.02)
    assert np.all(model.posterior_samples_.labels[..., 4:] == model.labels_[4:])


def test_who_moved_and_when(model):
    moves = model.moves()
    assert moves.iloc[:, :4].to_numpy().tolist() == [
        ["n0", 2022, 1, 0],
        ["n1", 2024, 0, 1],
    ]
    assert moves.iloc[:, 4:].to_numpy().min() > 0.9
    table = model.to_frame().set_index(["node", "time"])
    assert len(table) == 300
    assert table.index[table.move_probability > 0.5].tolist() == [
        ("n0", 2022),
        ("n1", 2024),
    ]
    assert table.loc["n2"].move_probability.isna().tolist() == [1, 1, 1, 0, 0]
    assert table.loc["n1"].probability.isna().tolist() == [0, 0, 1, 1, 0]
    summary = model.summary()
    assert "2 moves by 2 nodes" in summary.verdict
    assert summary.sizes.sum().tolist() == (PATHS >= 0).sum(axis=1).tolist()
    assert_allclose(summary.transitions, model.transitions_)
    assert "2024" in str(summary)


def test_a_move_can_be_surer_than_its_time():
    cube = np.dstack([CUBE[..., [0, 1, 1]], CUBE[..., 2:]])
    # At time 2, node 0 has one edge to each side.
    cube[0, :, 2] = cube[:, 0, 2] = np.isin(np.arange(60), [4, 5])
    fitted = DynamicSBM(2, **QUICK | {"n_draws": 100}).fit(cube)
    move = fitted.moves().set_index("node").loc[0]
    assert move.probability > 0.95 and 0.5 <= move.time_probability < 0.9


def test_edges_by_time(model):
    pairs = [["n0", "n4"], ["n0", "n5"], ["n1", "n4"], ["n3", "n4"]]
    early, late, ahead = (
        model.predict_edge_proba(pairs, time=x) for x in (2020, 2024, "next")
    )
    assert early[0] > 5 * early[1] and late[1] > 5 * late[0] and ahead[1] > 5 * ahead[0]
    assert 0 < early[3] < early[1]
    for same in (5, 2025):
        assert_array_equal(model.predict_edge_proba(pairs, time=same), ahead)
    mixed = model.predict_edge_proba(pairs, time=[0, -1, "next", 2020])
    assert_allclose(mixed, [early[0], late[1], ahead[2], early[3]])
    each = [model.predict_edge_proba(pairs, time=x) for x in range(5)]
    ever = 1 - np.prod(1 - np.array(each), axis=0)
    assert_allclose(model.predict_edge_proba(pairs), ever, atol=0.01)
    for wrong in (6, 2026, "soon", True):
        with pytest.raises(ValueError, match="not a fitted time"):
            model.predict_edge_proba(pairs, time=wrong)
    with pytest.raises(ValueError, match="one for each pair"):
        model.predict_edge_proba(pairs, time=[0, 1])
    assert model.sample(0, time="next").nnz == pytest.approx(CUBE.sum() / 5, rel=0.2)


def test_times_named_by_small_numbers_are_no_positions():
    fitted = DynamicSBM(2, **MODE).fit({at + 1: CUBE[..., at] for at in range(5)})
    second, third = (fitted.predict_edge_proba([[0, 4]], time=x) for x in (2, 3))
    assert second > 5 * third
    with pytest.raises(ValueError, match="not a fitted time"):
        fitted.predict_edge_proba([[0, 4]], time=0)


def test_every_form_gives_one_fit(tmp_path):
    nx = pytest.importorskip("networkx")
    expected = DynamicSBM(2, **MODE).fit(CUBE).labels_over_time_
    graphs = [nx.from_edgelist(np.argwhere(CUBE[..., x]).tolist()) for x in range(5)]
    lines = [f"{i},{j},{3600 * t + i}" for i, j, t in np.argwhere(CUBE) if i < j]
    (path := tmp_path / "contacts.csv").write_text("\n".join(["i,j,time", *lines]))
    for X in (DATA, [*DATA.layers.values()], graphs, read_graph(path, time_step="1h")):
        fitted = DynamicSBM(2, **MODE).fit(X)
        nodes = slice(None) if fitted.nodes_ is None else fitted.nodes_.astype(int)
        assert recovery(expected[:, nodes], fitted) == pytest.approx(1)
        assert_array_equal(fitted.labels_over_time_ < 0, expected[:, nodes] < 0)
    assert fitted.times_.tolist() == [0, 3600, 7200, 10800, 14400]


def test_times_without_edges_change_nothing():
    plain, padded = (
        DynamicSBM(2, **QUICK).fit(X) for X in (CUBE, np.insert(CUBE, [0, 2, 2], 0, 2))
    )
    assert_array_equal(padded.transitions_, plain.transitions_)
    assert np.all(padded.labels_over_time_[[0, 3, 4]] == -1)
    assert padded.predict_edge_proba([[4, 6]], time=3) < 0.001


NIGHT = [sp.csr_array((60, 60))] * 2000


@pytest.mark.parametrize(
    ("X", "advice"),
    [
        (CUBE[..., 0], "two times or more"),
        (CUBE[..., :2] * [1, 0], "only one time"),
        ([CUBE[..., 0], CUBE[1:, 1:, 1]], "name their nodes"),
        (
            [DATA.layers[0], *NIGHT, DATA.layers[1]],
            "2,000 of the 2,002.*longer time_step",
        ),
        (np.moveaxis(CUBE, 2, 0), "times last"),
        ("contacts.csv", "read_graph"),
    ],
)
def test_bad_snapshots_are_refused(X, advice):
    with pytest.raises(ValueError, match=advice):
        DynamicSBM().fit(X)


def test_names_that_do_not_match_are_refused():
    nx = pytest.importorskip("networkx")
    with pytest.raises(ValueError, match="same name at all times"):
        DynamicSBM().fit([nx.path_graph("abc"), nx.path_graph("def")])
    with pytest.raises(ValueError, match="one type"):
        DynamicSBM().fit([nx.path_graph(3), nx.path_graph(3), nx.path_graph("012")])


def test_weights_warn_once_and_the_advice_ends_it():
    with pytest.warns(UserWarning, match="weights.*simple=True") as caught:
        DynamicSBM(2, **MODE).fit(2 * CUBE)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        DynamicSBM(2, **MODE).fit(to_adjacency(2 * CUBE, simple=True))


def test_a_search_warns_of_weights_in_one_fold_only():
    with pytest.warns(UserWarning, match="weights") as caught:
        GridSearchCV(DynamicSBM(**MODE), {"n_clusters": [2, 3]}, cv=2, refit=False).fit(
            2 * CUBE
        )
    assert sum("weights" in str(each.message) for each in caught) == 1


@pytest.mark.parametrize("n_clusters", [None, 3])
def test_labels_known_at_one_time(n_clusters):
    known = np.full(PATHS.shape, -1)
    known[0, [0, 5]] = 2, 0
    fitted = DynamicSBM(n_clusters, **QUICK).fit(CUBE, known_labels=known)
    assert fitted.labels_over_time_[:, 0].tolist() == [2, 2, 0, 0, 0]
    assert np.all(fitted.posterior_samples_.paths[..., 0, 0] == 2)
    assert np.isfinite(fitted.score(CUBE)) and "moves" in str(fitted.summary())
    with pytest.raises(ValueError, match="each time and node"):
        fitted.fit(CUBE, known_labels=known.T)


def test_a_fit_goes_on_from_another():
    first = DynamicSBM(2, warm_start=True, **QUICK).fit(CUBE)
    again = DynamicSBM(**MODE).fit(CUBE, init_labels=first.labels_over_time_)
    assert again.n_clusters_ == 2 and again.moves().probability.isna().tolist() == [
        1,
        1,
    ]
    assert recovery(PATHS, first.fit(CUBE)) == pytest.approx(1)
    with pytest.raises(ValueError, match="the graph has changed"):
        first.fit(CUBE[..., ::-1])


def test_new_nodes_need_the_fitted_times(model):
    assert_allclose(model.predict_proba(CUBE[:2]), model.membership_[:2], atol=0.05)
    with pytest.raises(ValueError, match="fitted to 5 times"):
        model.predict(CUBE[:2, :, :4])


def test_paths_reach_arviz(model):
    pytest.importorskip("arviz")
    paths = model.to_arviz().sample_stats["paths"]
    assert paths.sel(node="n0").shape == (2, 20, 5)


def test_directions_alone_can_tell_clusters():
    side = np.tile(np.arange(40) % 2, (3, 1))
    side[2, :3] ^= 1
    chance = np.where(side[:, :, None] > side[:, None], 0.5, 0.02)
    arcs = np.random.default_rng(0).random(chance.shape) < chance
    fitted = DynamicSBM(directed=True, degree_corrected=False, **QUICK).fit(list(arcs))
    assert recovery(side, fitted) > 0.95
    source, target = fitted.labels_[[5, 4]]
    assert (
        fitted.connectivity_[source, target] > 10 * fitted.connectivity_[target, source]
    )


@pytest.mark.parametrize("event", ["birth", "split"])
def test_a_cluster_that_appears_midway(event):
    paths = np.tile(np.arange(120) % 3, (6, 1))
    paths[3:, slice(30) if event == "birth" else slice(0, 48, 3)] = 3
    data = make_dynamic_blockmodel(paths=paths, mean_degree=8, random_state=0)
    fitted = DynamicSBM(**QUICK).fit(data)
    assert fitted.n_clusters_ == 4 and recovery(paths, fitted) > 0.95
    assert (fitted.summary().sizes > 0).sum().tolist() == [3, 3, 3, 4, 4, 4]


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "stay"), [(3, 0.95), (4, 0.9), (6, 0.8), (3, 1)])
@pytest.mark.parametrize("seed", range(2))
def test_planted_designs(degree, stay, seed):
    data = make_dynamic_blockmodel(stay=stay, mean_degree=degree, random_state=seed)
    fitted = DynamicSBM(random_state=seed).fit(data)
    assert fitted.n_clusters_ == 4 and recovery(data.target.T, fitted) > 0.8
    assert fitted.transitions_.diagonal().mean() == pytest.approx(stay, abs=0.03)
    assert stay < 1 or fitted.moves().node.nunique() < 3


@pytest.mark.slow
def test_a_search_chooses_the_number_of_clusters():
    data = make_dynamic_blockmodel(150, 3, 6, mean_degree=8, random_state=0)
    folds, grid = KFold(3, shuffle=True, random_state=0), {"n_clusters": [2, 3, 4, 5]}
    search = GridSearchCV(DynamicSBM(**QUICK), grid, cv=folds, error_score="raise")
    assert search.fit(data).best_params_ == {"n_clusters": 3}


def test_the_generator_plants_what_it_is_asked():
    data = make_dynamic_blockmodel(2000, 4, 3, stay=0.7, mean_degree=5, random_state=0)
    assert np.mean(np.diff(data.target) == 0) == pytest.approx(0.7, abs=0.02)
    first, second = data.layers[2].nonzero()
    inside = data.target[first, 2] == data.target[second, 2]
    assert (len(first) / 2000, inside.mean()) == pytest.approx((5, 0.7), rel=0.04)
    with pytest.raises(ValueError, match="paths must be integers"):
        make_dynamic_blockmodel(paths=[0, 1])
