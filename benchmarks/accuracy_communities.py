"""The adjusted Rand index with the true K, and in brackets seconds on one core: means
of three seeds. Features become one graph of ten neighbours, after standardising. The
shapes have 600 points, and the cells come with scanpy's graph.
"""

import warnings

import numpy as np
import scipy.sparse as sp
from sklearn import datasets
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import scale

from sklearn_sbm import NestedSBM
from tests.networks import data_path, load

from .harness import Row, timed

TITLE = "K communities beside SpectralClustering"
SEEDS = range(3)
CENTRES = [[-9, -5.5], [-4.6, 0.1], [1.9, 0.5]]
METHODS = {
    "NestedSBM": lambda k, seed: NestedSBM(k, random_state=seed),
    "n_draws=0": lambda k, seed: NestedSBM(k, n_draws=0, random_state=seed),
    "Spectral": lambda k, seed: SpectralClustering(
        k, affinity="precomputed", random_state=seed
    ),
}


def graphs(seed):
    X, y = datasets.make_blobs(600, centers=CENTRES, random_state=seed)
    tables = {
        "Moons": datasets.make_moons(600, noise=0.1, random_state=seed),
        "Circles": datasets.make_circles(
            600, factor=0.5, noise=0.07, random_state=seed
        ),
        "Uneven blobs": datasets.make_blobs(
            600, centers=CENTRES, cluster_std=[1, 2.5, 0.5], random_state=seed
        ),
        "Stretched blobs": (X @ [[0.6, -0.6], [-0.4, 0.8]], y),
        "Iris": datasets.load_iris(return_X_y=True),
        "Wine": datasets.load_wine(return_X_y=True),
        "Breast cancer": datasets.load_breast_cancer(return_X_y=True),
        "Digits": datasets.load_digits(return_X_y=True),
    }
    for name, (X, y) in tables.items():
        yield name, kneighbors_graph(scale(X), 10), y
    cells = np.load(data_path("pbmc.npz"))
    ends = tuple(cells["edges"].T.astype(np.int32))
    yield (
        "Blood cells",
        sp.csr_array((cells["weight"], ends), (700, 700)),
        cells["labels"],
    )
    for name, key in {"Political blogs": "polblogs", "Cora": "cora"}.items():
        yield name, load(key).adjacency, load(key).target


def figures():
    found = {}
    for seed in SEEDS:
        for name, A, y in graphs(seed):
            for method, make in METHODS.items():
                with warnings.catch_warnings(action="ignore"):
                    model = make(len(set(y)), seed)
                    seconds, labels = timed(model.fit_predict, A.maximum(A.T))
                runs = found.setdefault(name, {}).setdefault(method, [])
                runs.append([adjusted_rand_score(y, labels), seconds])
    means = {name: np.mean(list(x.values()), axis=1) for name, x in found.items()}
    rows = list(means.items())
    rows.insert(9, ("Mean of these nine", np.mean(list(means.values())[:9], axis=0)))
    for name, values in rows:
        cells = (f"{score:z.3f} ({seconds:.2g})" for score, seconds in values)
        yield Row({"Data": name, **dict(zip(METHODS, cells, strict=True))})
