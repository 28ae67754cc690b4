"""Fits use ``n_draws=0`` and one thread. Malaria's objective is the worst of five
seeds, and its times are medians over twenty, taken in turn with graph-tool's. That runs
``minimize_blockmodel_dl`` with the two sets as constraints. Planted counts have Pareto
degrees, and half of them ignore the blocks. Peak memory is that of a whole process,
with its copy of the matrix.
"""

import numpy as np
import scipy.sparse as sp
from sklearn.cluster import SpectralCoclustering
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import BipartiteSBM
from sklearn_sbm.metrics import karrer_newman_objective
from tests.bipartite.data import malaria, planted

from . import peers
from .harness import Figure, in_fresh_process, timed

TITLE = "BipartiteSBM"


def search(X, *counts, seed=0):
    return BipartiteSBM(*counts, n_draws=0, random_state=seed).fit(X)


def figures():
    X, published = malaria()
    joined = sp.csr_array(sp.block_array([[None, X], [X.T, None]]))
    worst = min(search(X, 3, 3, seed=seed).objective_ for seed in range(5))
    theirs = karrer_newman_objective(joined, published)
    measure = "worst objective less the published partition's"
    beside = f"{worst:,.0f} and {theirs:,.0f}"
    yield Figure("Malaria, 3 + 3 blocks", measure, worst - theirs, beside)

    seconds, runs = [], []
    for seed in range(20):
        seconds.append(timed(search, X, seed=seed)[0])
        runs.append(peers.graph_tool_two_mode(joined, X.shape[0], seed))
    if all(runs):
        ours, theirs = np.median(seconds), np.median([run.seconds for run in runs])
        measure, beside = (
            "times as fast as graph-tool",
            f"{ours:.3g} s and {theirs:.3g} s",
        )
        yield Figure("Malaria, numbers learned", measure, theirs / ours, beside)

    X, rows, columns = planted(2000, 3000, 10, 60_000)
    seen = X.sum(axis=0) > 0
    X, truths = X[:, seen], {"row": rows, "column": columns[seen]}
    models = search(X), SpectralCoclustering(10, random_state=0).fit(X)
    for side, truth in truths.items():
        ours, theirs = (nmi(truth, getattr(x, f"{side}_labels_")) for x in models)
        beside = f"``SpectralCoclustering``, told the number: {theirs:.3f}"
        yield Figure("Planted, 2,000 rows", f"NMI of {side}s", ours, beside)

    X, rows, _ = planted(20_000, 30_000, 20, 2_200_000)
    seconds, model, peak, _ = in_fresh_process(search, X)
    subject = f"Planted, 20,000 rows, {X.nnz / 1e6:.1f} million non-zeros"
    yield Figure(subject, "seconds", seconds)
    yield Figure(subject, "peak memory in GB", peak)
    yield Figure(subject, "NMI of rows", nmi(rows, model.labels_))
