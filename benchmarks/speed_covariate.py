"""Planted graphs have ten equal blocks, mean degree 20 with 45% of the edges between
blocks, and one numeric and one categorical covariate. K is learned. A sweep updates
every label and parameter, and includes its split-merge attempts. Scaling is that of a
whole fit with one restart and one chain of 700 sweeps, the quicker of two runs. The
peak memory is that of the process during a default fit.
"""

from sklearn_sbm import CovariateSBM
from sklearn_sbm.datasets import make_mixed_covariates

from . import peers
from .harness import Figure, in_fresh_process, sweep_seconds

TITLE = "CovariateSBM"


def planted(n_nodes):
    return make_mixed_covariates(
        n_nodes, 10, within=110 / n_nodes, ratio=1 / 11, random_state=0
    )


def fit(data, **settings):
    model = CovariateSBM(random_state=0, **settings)
    return model.fit(data.adjacency, covariates=data.covariates).n_clusters_


def figures():
    small, large = planted(10_000), planted(100_000)
    ours = sweep_seconds(
        CovariateSBM(), small.adjacency, n_sweeps=200, covariates=small.covariates
    )
    if peer := peers.graph_tool_sweep(small.adjacency, small.target):
        yield Figure(
            "10,000 nodes",
            "time of a sweep ÷ graph-tool's ``mcmc_sweep``",
            ours / peer.seconds,
            f"{ours * 1e3:.1f} ms and {peer.seconds * 1e3:.1f} ms",
        )

    runs = [
        [in_fresh_process(fit, data, n_init=1, n_chains=1) for data in (small, large)]
        for _ in range(2)
    ]
    lesser, greater = map(min, zip(*runs, strict=True))
    subject = "100,000 ÷ 10,000 nodes"
    beside = f"{greater[0]:.3g} and {lesser[0]:.3g} s"
    yield Figure(subject, "time", greater[0] / lesser[0], beside)
    beside = f"{greater[3]:.2g} and {lesser[3]:.2g} GB"
    yield Figure(subject, "added memory", greater[3] / lesser[3], beside)

    seconds, n_clusters, peak, _ = in_fresh_process(fit, large)
    beside = f"finds {n_clusters} clusters in {seconds:.0f} s"
    yield Figure("100,000 nodes", "peak memory, GB", peak, beside)
