"""Planted graphs have power-law degrees (exponent 2.5, mean 20) and ten blocks, and
half of their edges are placed at random. A sweep updates every label, eta and gamma.
Effective draws are the bulk ESS of one chain, per second of its sweeps. Scaling is
that of a whole fit with one restart and one chain of 100 sweeps.
"""

import numpy as np

from sklearn_sbm import LogisticSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel
from tests.networks import load

from . import peers
from .harness import Figure, in_fresh_process, sweep_seconds, timed

TITLE = "LogisticSBM"


def planted(n_nodes):
    return make_degree_corrected_blockmodel(n_nodes, 10, random_state=0)


def effective_rate(adjacency, sampler, n_draws, n_warmup=100):
    model = LogisticSBM(
        sampler=sampler,
        n_init=1,
        n_chains=1,
        n_warmup=n_warmup,
        n_draws=n_draws,
        random_state=0,
    )
    seconds, _ = timed(model.fit, adjacency)
    return model.diagnostics_.ess.gamma[0, 1] / seconds * (1 + n_warmup / n_draws)


def short_fit(adjacency, **settings):
    options = {"n_init": 1, "n_chains": 1, "n_warmup": 50, "n_draws": 50, **settings}
    LogisticSBM(10, random_state=0, **options).fit(adjacency)


def figures():
    measure = "effective draws of gamma a second, linear ÷ Pólya-Gamma"
    for n_nodes in (10, 20, 40, 80):
        graph = make_degree_corrected_blockmodel(
            n_nodes,
            2,
            planted_fraction=0.8,
            mean_degree=6,
            exponent=None,
            random_state=0,
        )
        linear = effective_rate(graph.adjacency, "linear", 4000)
        dense = effective_rate(graph.adjacency, "polya-gamma", 4000)
        beside = f"{linear:,.0f} and {dense:,.0f}"
        yield Figure(f"{n_nodes} nodes, K=2", measure, linear / dense, beside)
    blogs = load("polblogs").adjacency
    linear = effective_rate(blogs, "linear", 4000)
    dense = effective_rate(blogs, "polya-gamma", 500, n_warmup=50)
    beside = f"{linear:,.0f} and {dense:.2f}"
    yield Figure("Political blogs", measure, linear / dense, beside)

    small, large = planted(10_000), planted(100_000)
    ours = sweep_seconds(LogisticSBM(10), small.adjacency, n_sweeps=100)
    if peer := peers.graph_tool_sweep(small.adjacency, small.target):
        beside = f"{ours * 1e3:.1f} ms and {peer.seconds * 1e3:.1f} ms"
        measure = "time of a sweep ÷ graph-tool's ``mcmc_sweep``"
        yield Figure("10,000 nodes", measure, ours / peer.seconds, beside)

    runs = [in_fresh_process(short_fit, graph.adjacency) for graph in (small, large)]
    for measure, at, unit in (("time", 0, "s"), ("added memory", 3, "GB")):
        first, second = runs[0][at], runs[1][at]
        beside = f"{second:.2g} and {first:.2g} {unit}"
        subject = "100,000 ÷ 10,000 nodes"
        yield Figure(subject, measure, second / first, beside)

    settings = {"n_init": 6, "n_chains": 4, "n_warmup": 100, "n_draws": 200}
    one, two = np.min(
        [
            [timed(short_fit, small.adjacency, n_jobs=n, **settings)[0] for n in (1, 2)]
            for _ in range(2)
        ],
        axis=0,
    )
    beside = f"{one:.1f} s and {two:.1f} s"
    yield Figure("10,000 nodes", "speed-up of two jobs", one / two, beside)
