"""Planted graphs have 300 nodes, four blocks and 12 times; K is learned, and NMI is the
mean of three graphs. leidenalg gets the best of four couplings. Of the real networks, a
tenth of the pairs are hidden, and ``PoissonSBM`` is fitted to each time *alone* and to
their *sum*. Our way from rates to probabilities was developed on another split of them.
"""

import numpy as np
from sklearn.metrics import normalized_mutual_info_score as nmi
from sklearn.metrics import roc_auc_score

from sklearn_sbm import DynamicSBM, PoissonSBM
from sklearn_sbm.datasets import make_dynamic_blockmodel
from tests.networks import data_path

from . import peers
from .harness import Figure

TITLE = "Planted and real networks"
SEEDS = range(10, 13)
COUPLINGS = 0.75, 1, 1.5, 2
REAL = {"School": "primary_school", "Hospital": "hospital", "Ants": "ants"}


def snapshots(name):
    """Return a real network as 0 and 1, of shape (n, n, n_times)."""
    with np.load(data_path(f"time/{name}.npz")) as data:
        time, (first, second) = data["time"], data["edges"].T
        time = time if name == "ants" else time // 3600
        cube = np.zeros((data["n"], data["n"], np.ptp(time) + 1))
    cube[first, second, time - time.min()] = cube[second, first, time - time.min()] = 1
    return cube


def recovery(data, labels):
    present = np.array([np.diff(x.indptr) > 0 for x in data.layers.values()])
    return nmi(data.target.T[present], labels[present])


def best_leiden(graphs):
    scores = {}
    for coupling in COUPLINGS:
        runs = [peers.leiden_temporal(x.layers.values(), coupling) for x in graphs]
        if not all(runs):
            return ""
        labels = (run.labels for run in runs)
        scores[coupling] = np.mean(list(map(recovery, graphs, labels)))
    return f"leidenalg {max(scores.values()):.3f}"


def planted(subject, graphs, stay=0):
    fits = [DynamicSBM(random_state=x).fit(data) for x, data in enumerate(graphs)]
    found = [model.labels_over_time_ for model in fits]
    score = np.mean(list(map(recovery, graphs, found)))
    beside = [f"{sum(model.n_clusters_ == 4 for model in fits)} fits with K=4"]
    if 0 < stay < 1:
        beside.append(best_leiden(graphs))
    yield Figure(subject, "NMI", score, "; ".join(filter(None, beside)))


def with_event(moved, seed):
    paths = np.tile(np.arange(300) % 3, (12, 1))
    paths[6:, moved] = 3
    return make_dynamic_blockmodel(paths=paths, mean_degree=4, random_state=seed)


def held_out(cube, seed):
    """Return the AUC of our fit, of each time alone, and of the sum."""
    upper = np.triu(np.ones(cube.shape[:2], bool), 1)[..., None] & cube.any(axis=(0, 1))
    hidden = upper & (np.random.default_rng(seed).random(cube.shape) < 0.1)
    train = np.where(hidden | hidden.swapaxes(0, 1), np.nan, cube)
    first, second, time = np.nonzero(hidden)
    pairs = np.column_stack([first, second])
    ours = DynamicSBM(random_state=seed).fit(train).predict_edge_proba(pairs, time=time)
    alone, flat = np.empty(len(time)), PoissonSBM(None, n_draws=25, random_state=seed)
    for at in np.unique(time):
        alone[time == at] = flat.fit(train[..., at]).predict_edge_proba(
            pairs[time == at]
        )
    labels = flat.fit(np.nansum(train, axis=2)).labels_
    rate = flat.theta_[first] * flat.theta_[second]
    rate *= flat.omega_[labels[first], labels[second]] / 0.9
    summed = rate * (np.nansum(train, axis=(0, 1)) / np.nansum(train))[time]
    return [roc_auc_score(cube[hidden], x) for x in (ours, alone, summed)]


def figures():
    for degree, stay in ((3, 0.95), (4, 0.9), (6, 0.8), (3, 1)):
        design = {"mean_degree": degree, "stay": stay}
        graphs = [make_dynamic_blockmodel(**design, random_state=x) for x in SEEDS]
        yield from planted(f"Degree {degree}, stay {stay}", graphs, stay)
    for event, moved in (("birth", slice(75)), ("split", slice(0, 120, 3))):
        yield from planted(
            f"Degree 4, a {event}", [with_event(moved, x) for x in SEEDS]
        )
    for subject, name in REAL.items():
        ours, alone, summed = held_out(snapshots(name), seed=1)
        yield Figure(subject, "AUC", ours, f"alone {alone:.3f}, sum {summed:.3f}")
