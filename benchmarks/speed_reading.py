"""Each file lists ten million random edges between a million nodes. ``read_graph`` has
default settings, so it also numbers the nodes and drops the directions. Its peer is
``pandas.read_csv`` and the least that makes a CSR matrix of the columns: for names,
that takes ``pandas.factorize``. Each runs in a process of its own.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from sklearn_sbm.io import read_graph

from .harness import Figure, in_fresh_process

TITLE = "Reading a list of edges"
N_EDGES, N_NODES = 10_000_000, 1_000_000
#: The header and the form of a row.
FILES = {
    "Integer ids": ("source,target", "{},{}\n"),
    "Integer ids, weights": ("source,target,weight", "{},{},{:.4f}\n"),
    "Names": ("source,target", "user{},user{}\n"),
}


def write_edges(path, header, row):
    rng = np.random.default_rng(0)
    with open(path, "w") as file:
        file.write(f"{header}\n")
        for _ in range(N_EDGES // N_NODES):
            ends = rng.integers(N_NODES, size=(2, N_NODES)).tolist()
            file.writelines(map(row.format, *ends, (rng.random(N_NODES) + 1).tolist()))


def ours(path):
    return read_graph(path).shape


def peer(path):
    table = pd.read_csv(path)
    ends = table["source"].to_numpy(), table["target"].to_numpy()
    if ends[0].dtype == object:
        ends = np.split(pd.factorize(np.concatenate(ends))[0], 2)
    weights = table["weight"].to_numpy() if "weight" in table else np.ones(len(table))
    return sparse.csr_array((weights, tuple(ends)), shape=(N_NODES, N_NODES)).shape


def compare(subject, path):
    seconds, shape, peak, _ = in_fresh_process(ours, path)
    peer_seconds, peer_shape, peer_peak, _ = in_fresh_process(peer, path)
    assert shape == peer_shape
    beside = f"{seconds:.1f} s and {peer_seconds:.1f} s"
    yield Figure(subject, "time ÷ pandas'", seconds / peer_seconds, beside)
    yield Figure(subject, "peak memory, GB", peak, f"pandas {peer_peak:.2f}")


def figures():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for subject, form in FILES.items():
            write_edges(path, *form)
            yield from compare(subject, path)
