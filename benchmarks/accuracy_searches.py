"""A search has five folds, and counts as warned if any of them warns. The planted
graphs have 400 nodes, a mean degree of 10 and 70% planted edges, with 10 graphs for
each number of blocks from 3 to 8. Suggested links are set against the probabilities of
all absent pairs, under short chains. The two moons have 300 points, noise 0.05 and 10
neighbours.
"""

import warnings

import numpy as np
import scipy.sparse as sp
from sklearn.cluster import SpectralClustering
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import KFold, cross_val_score

from sklearn_sbm import CovariateSBM, LogisticSBM, MixedMembershipSBM, PoissonSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel
from tests.networks import NAMES, data_path, load

from .harness import Figure

TITLE = "Searches and suggestions, measured"

SHORT = {"n_init": 1, "n_chains": 2, "n_warmup": 30, "n_draws": 16, "thin": 1}
N_SHUFFLES = 50


def warns(adjacency, folds):
    # The warning reads the folds alone, so the quickest fit will do.
    model = PoissonSBM(1, search="multilevel", n_init=1, n_draws=0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        cross_val_score(model, adjacency, cv=folds, error_score="raise")
    return any("shuffle=True" in str(warning.message) for warning in caught)


def sorted_graph(n_blocks, seed):
    graph = make_degree_corrected_blockmodel(
        400, n_blocks, planted_fraction=0.7, mean_degree=10, random_state=seed
    )
    order = np.argsort(graph.target, kind="stable")
    return graph[np.ix_(order, order)]


def real_networks():
    yield from (load(name).adjacency for name in NAMES)
    yield sp.csr_array(np.loadtxt(data_path("drosophila_left.csv")))


def links_found(model, adjacency):
    absent = np.argwhere(np.triu(adjacency.toarray() == 0, 1))
    least = np.sort(model.fit(adjacency).predict_edge_proba(absent))[-100]
    return np.sum(model.suggest_links(adjacency, 100).probability >= least - 1e-12)


def moons_score(model):
    model.set_params(affinity="nearest_neighbors", n_neighbors=10, random_state=0)
    moons = (make_moons(300, noise=0.05, random_state=seed) for seed in range(3))
    with warnings.catch_warnings(action="ignore"):
        return np.mean([adjusted_rand_score(y, model.fit_predict(X)) for X, y in moons])


def figures():
    warned = [
        warns(sorted_graph(k, seed), 5) for k in range(3, 9) for seed in range(10)
    ]
    measure = f"unshuffled searches that warn, of {len(warned)}"
    yield Figure("Planted, sorted by block", measure, sum(warned))
    warned = [
        warns(adjacency, KFold(shuffle=True, random_state=seed))
        for adjacency in real_networks()
        for seed in range(N_SHUFFLES)
    ]
    measure = f"shuffled searches that warn, of {len(warned)}"
    yield Figure(f"{len(warned) // N_SHUFFLES} real networks", measure, sum(warned))

    adjacency = load("netscience").adjacency
    for kind in (LogisticSBM, PoissonSBM, CovariateSBM, MixedMembershipSBM):
        found = links_found(kind(10, random_state=0, **SHORT), adjacency)
        measure = f"{kind.__name__}: the 100 likeliest links that are suggested"
        yield Figure("NETSCIENCE, K=10", measure, found)

    beside = f"SpectralClustering {moons_score(SpectralClustering(2)):.2f}"
    for kind in (LogisticSBM, PoissonSBM):
        measure = f"{kind.__name__}: adjusted Rand index, mean of 3"
        yield Figure("Two moons", measure, moons_score(kind(2)), beside, digits=2)
