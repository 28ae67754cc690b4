"""Planted graphs have ten blocks and mean degree 20. Each node has 50 of 10,000 words,
a fifth of them from a list of its block's own. K is given, and each fit has one restart
and one chain of 20 and 100 sweeps, in a process of its own.
"""

import numpy as np
import scipy.sparse as sp
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import CovariateSBM

from .harness import Figure, in_fresh_process
from .speed_covariate import planted

TITLE = "CovariateSBM with words"
N_WORDS, LENGTH = 10_000, 50
SHORT = {"n_init": 1, "n_chains": 1, "n_warmup": 20, "n_draws": 100, "thin": 1}


def corpus(n_nodes):
    data, rng = planted(n_nodes), np.random.default_rng(0)
    words = rng.integers(N_WORDS, size=(n_nodes, LENGTH))
    words[:, ::5] = words[:, ::5] // 10 * 10 + data.target[:, None]
    nodes = np.repeat(np.arange(n_nodes), LENGTH)
    data.words = sp.csr_array((np.ones(words.size), (nodes, words.ravel())))
    return data


def fit(data):
    model = CovariateSBM(10, degree_corrected=True, random_state=0, **SHORT)
    return nmi(data.target, model.fit_predict(data.adjacency, covariates=data.words))


def figures():
    small, large = (in_fresh_process(fit, corpus(n)) for n in (10_000, 100_000))
    beside = f"{large[0]:.3g} and {small[0]:.3g} s"
    subject = "100,000 ÷ 10,000 nodes"
    yield Figure(subject, "time", large[0] / small[0], beside)
    beside = f"NMI {large[1]:.2f}"
    yield Figure("100,000 nodes", "peak memory, GB", large[2], beside)
