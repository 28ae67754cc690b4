"""Planted graphs have power-law degrees (exponent 2.5, mean 20), and half of their
edges are placed at random. Fits use ``n_draws=0`` and one thread, and their times
include checking the input. The peers' times leave out building their graphs. Peak
memory is that of a whole process, with its copy of the graph.
"""

import numpy as np
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import PoissonSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel

from . import peers
from .harness import Figure, in_fresh_process, sweep_seconds, timed

TITLE = "PoissonSBM"


def planted(n_nodes, n_clusters):
    return make_degree_corrected_blockmodel(n_nodes, n_clusters, random_state=0)


def search(adjacency, n_clusters, seed=0):
    return PoissonSBM(n_clusters, n_draws=0, random_state=seed).fit_predict(adjacency)


def typical_run(adjacency, n_clusters):
    """Return the run of median time among three seeds."""
    runs = [peers.Run(*timed(search, adjacency, n_clusters, seed)) for seed in range(3)]
    return sorted(runs, key=lambda run: run.seconds)[1]


def compare(subject, graph, ours, peer, name):
    score = nmi(graph.target, ours.labels)
    if peer is None:
        yield Figure(subject, "seconds", ours.seconds)
        yield Figure(subject, "NMI", score)
        return
    beside = f"{ours.seconds:.3g} s and {peer.seconds:.3g} s"
    ratio = peer.seconds / ours.seconds
    yield Figure(subject, f"times as fast as {name}", ratio, beside)
    other = nmi(graph.target, peer.labels)
    counts = [len(np.unique(run.labels)) for run in (ours, peer)]
    beside = f"{score:.3f} and {other:.3f}, in {counts[0]} and {counts[1]} blocks"
    yield Figure(subject, "NMI less the peer's", score - other, beside)


def figures():
    graph = planted(10_000, 10)
    name = "graph-tool's ``minimize_blockmodel_dl``"
    for count in (10, None):
        subject = f"10,000 nodes, K{'=10' if count else ' learned'}"
        ours = typical_run(graph.adjacency, count)
        peer = peers.graph_tool_minimize(graph.adjacency, count)
        yield from compare(subject, graph, ours, peer, name)
    peer = peers.leiden(graph.adjacency)
    yield from compare(subject, graph, ours, peer, "igraph's Leiden")

    seconds = sweep_seconds(PoissonSBM(10), graph.adjacency, n_sweeps=100)
    if peer := peers.graph_tool_sweep(graph.adjacency, graph.target):
        beside = f"{seconds * 1e3:.1f} ms and {peer.seconds * 1e3:.1f} ms"
        measure = "time of a sweep ÷ graph-tool's ``mcmc_sweep``"
        ratio = seconds / peer.seconds
        yield Figure("10,000 nodes, K=10", measure, ratio, beside)

    subject, graph = "100,000 nodes, K=20", planted(100_000, 20)
    ours, peer = typical_run(graph.adjacency, 20), peers.spectral(graph.adjacency, 20)
    yield from compare(subject, graph, ours, peer, "``SpectralClustering``")

    subject, graph = "1,000,000 nodes, K=20", planted(1_000_000, 20)
    seconds, labels, peak, _ = in_fresh_process(search, graph.adjacency, 20)
    ours, peer = peers.Run(seconds, labels), peers.leiden(graph.adjacency)
    yield from compare(subject, graph, ours, peer, "igraph's Leiden")
    yield Figure(subject, "peak memory in GB", peak)
