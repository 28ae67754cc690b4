"""The Graph Challenge graphs are directed and have 19 blocks; precision and recall
count the pairs of nodes that share one. Links are the three published splits of each
network, ranked by a default fit to the training edges.
"""

import numpy as np
import scipy.sparse as sp
from scipy.io import loadmat
from sklearn.metrics import roc_auc_score
from sklearn.metrics.cluster import pair_confusion_matrix

from sklearn_sbm import NestedSBM
from tests.networks import data_path

from .harness import Figure

TITLE = "NestedSBM"


def challenge(level):
    stem = f"challenge/{level}Overlap_{level}BlockSizeVar_5000_nodes"
    source, target, weight = np.loadtxt(data_path(f"{stem}.tsv"), dtype=int).T
    truth = np.loadtxt(data_path(f"{stem}_truePartition.tsv"), dtype=int)[:, 1]
    return sp.csr_array((weight, (source - 1, target - 1)), (len(truth),) * 2), truth


def link_scores(name, split):
    """Return the AUC of NestedSBM, and that of resource allocation."""
    shape = loadmat(data_path(f"links/{name}.mat"))["net"].shape
    parts = loadmat(data_path(f"links/{name}_split_{split}.mat"))
    train, present, absent = (
        parts[key].astype(int) - 1 for key in ("train_pos", "test_pos", "test_neg")
    )
    A = sp.csr_array((np.ones(len(train)), tuple(train.T)), shape)
    A, pairs = (A + A.T).sign(), np.r_[present, absent]
    scores = [NestedSBM(random_state=0).fit(A).predict_edge_proba(pairs)]
    shared = A[pairs[:, 0]].multiply(A[pairs[:, 1]])
    scores.append(shared @ (1 / np.maximum(A.sum(axis=1), 1)))
    return [roc_auc_score(np.arange(len(pairs)) < len(present), x) for x in scores]


def figures():
    for level, name in (("low", "easy"), ("high", "hard")):
        A, truth = challenge(level)
        model = NestedSBM(directed=True, n_draws=0, random_state=0).fit(A)
        table = pair_confusion_matrix(truth, model.labels_)
        subject, beside = f"Graph Challenge, {name}", f"in {model.n_clusters_} blocks"
        for axis, measure in enumerate(("precision", "recall")):
            value = table[1, 1] / table.sum(axis)[1]
            yield Figure(subject, measure, value, beside)

    names = "USAir", "NS", "Celegans", "Power"
    means = [np.mean([link_scores(name, at) for at in (1, 2, 3)], 0) for name in names]
    rows = zip([*names, "All four"], [*means, np.mean(means, axis=0)], strict=True)
    for name, (ours, index) in rows:
        beside = f"resource allocation {index:.3f}"
        yield Figure(name, "AUC of held-out links", ours, beside)
