"""Run one job in graph-tool's own interpreter, and write the reply over the request."""

import json
import sys
import time
from pathlib import Path

import graph_tool
import numpy as np
from graph_tool.inference import BlockState, minimize_blockmodel_dl
from harness import gigabytes


def run(request):
    before = gigabytes("VmRSS")
    graph_tool.openmp_set_num_threads(1)
    graph_tool.seed_rng(request["seed"] + 1)
    np.random.seed(request["seed"])  # noqa: NPY002
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(request["n_nodes"])
    graph.add_edge_list(np.array(request["edges"]))
    if request["task"] == "sweep":
        state = BlockState(graph, b=graph.new_vp("int", vals=request["labels"]))
        times = []
        for _ in range(7):
            start = time.perf_counter()
            state.mcmc_sweep(niter=10)
            times.append((time.perf_counter() - start) / 10)
        seconds = np.median(times)
    else:
        count = request["n_clusters"]
        limits = {"B_min": count, "B_max": count} if count else {}
        start = time.perf_counter()
        state = minimize_blockmodel_dl(graph, multilevel_mcmc_args=limits)
        seconds = time.perf_counter() - start
    return {
        "seconds": seconds,
        "labels": state.get_blocks().a.tolist(),
        "gigabytes": gigabytes("VmHWM") - before,
    }


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(json.dumps(run(json.loads(path.read_text()))))
