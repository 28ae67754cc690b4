"""Two-mode data for the tests and the studies."""

import numpy as np
import scipy.sparse as sp

from tests.networks import data_path


def malaria():
    """Return genes by substrings, and the published blocks of both in that order."""
    gene, substring, count = np.loadtxt(data_path("malaria.edgelist"), dtype=int).T
    ends = gene - 1, substring - substring.min()
    return sp.csr_array((count, ends)), np.loadtxt(data_path("malaria.partition"), int)


def planted(n_rows, n_columns, n_blocks, n_counts, seed=0):
    """Return counts with Pareto degrees, of which half ignore the paired blocks."""
    rng = np.random.default_rng(seed)
    rows, columns = np.arange(n_rows) % n_blocks, np.arange(n_columns) % n_blocks
    lengths, uses = rng.pareto(2.5, n_rows) + 1, rng.pareto(1.5, n_columns) + 1
    first = rng.choice(n_rows, n_counts, p=lengths / lengths.sum())
    second = rng.choice(n_columns, n_counts, p=uses / uses.sum())
    topics = np.where(rng.random(n_counts) < 0.5, rows[first], -1)
    for block in range(n_blocks):
        own, chosen = uses * (columns == block), topics == block
        second[chosen] = rng.choice(n_columns, chosen.sum(), p=own / own.sum())
    X = sp.csr_array((np.ones(n_counts), (first, second)), (n_rows, n_columns))
    return X, rows, columns
