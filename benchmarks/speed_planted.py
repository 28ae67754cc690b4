"""Each node has 20 edges on average, of which 30% end anywhere and the others in its
block. ``NestedSBM`` runs with ``n_draws=0`` on one thread, in a process of its own,
whose peak memory includes the graph. Leiden is igraph's, on modularity.
"""

import numpy as np
import scipy.sparse as sp
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import NestedSBM

from . import peers
from .harness import Figure, in_fresh_process

TITLE = "Thousands of planted blocks"


def planted(n_nodes, n_blocks):
    rng, size, n_edges = np.random.default_rng(0), n_nodes // n_blocks, 10 * n_nodes
    first, anywhere = rng.integers(n_nodes, size=(2, n_edges))
    inside = first // size * size + anywhere % size
    second = np.where(rng.random(n_edges) < 0.3, anywhere, inside)
    names = rng.permutation(n_nodes)
    ends = names[np.array([first, second])[:, first != second]]
    edges = sp.csr_array((np.ones(ends.shape[1]), ends), (n_nodes, n_nodes))
    return (edges + edges.T).sign(), np.argsort(names) // size


def search(adjacency):
    return NestedSBM(n_draws=0, random_state=0).fit_predict(adjacency)


def figures():
    for n_nodes, n_blocks in ((20_000, 400), (200_000, 2000)):
        subject = f"{n_nodes:,} nodes, {n_blocks:,} blocks"
        A, truth = planted(n_nodes, n_blocks)
        seconds, labels, peak, _ = in_fresh_process(search, A)
        beside = f"in {labels.max() + 1:,} blocks"
        if peer := peers.leiden(A):
            times = f"{seconds:.3g} s and {peer.seconds:.3g} s"
            ratio = seconds / peer.seconds
            yield Figure(subject, "time ÷ Leiden's", ratio, times)
            beside += (
                f"; Leiden {nmi(truth, peer.labels):.3f}, in {peer.labels.max() + 1}"
            )
        yield Figure(subject, "NMI", nmi(truth, labels), beside)
        yield Figure(subject, "peak memory in GB", peak)
