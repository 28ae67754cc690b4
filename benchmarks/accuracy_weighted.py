"""Medians over five seeds, at default settings; the mouse has ``n_draws=0``.
``SpectralClustering`` gets the symmetrised weights, the sum of the layers, or the
correlations plus 1. On the mouse it is told of the 14 regions.
"""

import warnings

import numpy as np
import pandas as pd
from sklearn.cluster import SpectralClustering
from sklearn.datasets import load_digits
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import WeightedSBM
from sklearn_sbm.io import read_graph
from tests.networks import data_path

from .harness import Figure

TITLE = "WeightedSBM on real data"
SEEDS = range(5)


def spectral(affinity, target, known):
    model = SpectralClustering(len(set(target[known])), affinity="precomputed")
    with warnings.catch_warnings(action="ignore"):
        found = [model.set_params(random_state=x).fit_predict(affinity) for x in SEEDS]
    score = np.median([nmi(target[known], labels[known]) for labels in found])
    return f"SpectralClustering {score:.3f}"


def compare(subject, X, affinity, target, known=slice(None), **settings):
    fits = (WeightedSBM(random_state=x, **settings).fit(X) for x in SEEDS)
    score = np.median([nmi(target[known], model.labels_[known]) for model in fits])
    return Figure(subject, "NMI", score, spectral(affinity, target, known))


def figures():
    fly = np.loadtxt(data_path("drosophila_left.csv"))
    types = np.loadtxt(data_path("drosophila_left_types.csv"), dtype=str)
    yield compare("Fly, K=4", fly, fly + fly.T, types, n_clusters=4, directed=True)

    images, digits = (part[:600] for part in load_digits(return_X_y=True))
    matrix = np.corrcoef(images - images.mean(axis=0))
    yield compare("600 digits, K=10", matrix, matrix + 1, digits, n_clusters=10)

    with warnings.catch_warnings(action="ignore"):
        aucs = read_graph(data_path("aucs.mpx"))
    groups = aucs.node_attributes["group"].fillna("").to_numpy(str)
    single = np.char.str_len(groups) == 2
    summed = aucs.adjacency.toarray()
    subject = "AUCS, K=8, the members of one group"
    yield compare(subject, aucs, summed, groups, single, n_clusters=8)

    mouse = read_graph(data_path("mouse.edgelist"))
    blocks = pd.read_csv(data_path("mouse_blocks.csv"))
    regions = np.repeat(np.arange(len(blocks)), blocks.j - blocks.i)
    fits = [WeightedSBM(n_draws=0, random_state=x).fit(mouse) for x in SEEDS]
    subject, counts = "Mouse, K learned", [model.n_clusters_ for model in fits]
    beside = f"{min(counts)} to {max(counts)}"
    yield Figure(subject, "clusters", np.median(counts), beside)
    score = np.median([nmi(regions, model.labels_) for model in fits])
    beside = spectral(mouse.adjacency.toarray(), regions, slice(None))
    yield Figure(subject, "NMI", score, beside)
