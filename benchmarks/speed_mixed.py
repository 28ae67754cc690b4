"""A pass updates every node of HEP-PH and then q. Its cost has a part for each pair of
nodes and a part for each pair and community, so twice the communities should cost at
most twice the time. The whole fit has default settings, and a process of its own.
"""

from sklearn_sbm import MixedMembershipSBM
from tests.networks import load

from . import peers
from .harness import Figure, in_fresh_process, sweep_seconds

TITLE = "MixedMembershipSBM"


def default_fit(adjacency):
    MixedMembershipSBM(50, random_state=0).fit(adjacency)


def pass_seconds(adjacency, n_clusters):
    model = MixedMembershipSBM(n_clusters, passes_per_sweep=0.5)
    return 2 * sweep_seconds(model, adjacency, n_sweeps=10)


def figures():
    adjacency = load("hepph").adjacency
    seconds = {count: pass_seconds(adjacency, count) for count in (25, 50, 100, 200)}
    for count in (50, 100, 200):
        full, half = seconds[count], seconds[count // 2]
        beside = f"{full * 1e3:.0f} ms and {half * 1e3:.0f} ms"
        measure = f"time of a pass, K={count} ÷ K={count // 2}"
        yield Figure("HEP-PH", measure, full / half, beside)
    extra = (seconds[200] - seconds[25]) / 175 / adjacency.nnz
    yield Figure("HEP-PH", "ns of a pass for each community and link end", extra * 1e9)

    ours, _, peak, _ = in_fresh_process(default_fit, adjacency)
    yield Figure("HEP-PH, K=50", "peak memory of a fit, GB", peak)
    if peer := peers.graph_tool_minimize(adjacency):
        beside = f"{ours:.1f} s and {peer.seconds:.1f} s"
        measure = "time of a fit ÷ graph-tool's ``minimize_blockmodel_dl``"
        yield Figure("HEP-PH, K=50", measure, ours / peer.seconds, beside)
