"""
Documents and words
===================

Four kinds of documents draw on six groups of words, some of which they share. A few
words are far more common than the rest, which needs no cluster of its own.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_sbm import BipartiteSBM
from sklearn_sbm.plot import plot_adjacency

rng = np.random.default_rng(0)
uses = 0.02 + 0.3 * np.array(
    [[1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 1, 0], [0, 0, 1, 0, 0, 1], [0, 0, 0, 1, 0, 1]]
)
kinds, groups = rng.integers(4, size=200), rng.integers(6, size=280)
X = rng.poisson(uses[np.ix_(kinds, groups)] * (0.5 + rng.pareto(2, size=280)))

model = BipartiteSBM(random_state=0).fit(X)
model.summary()

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
left.imshow(X > 0, cmap="Greys", aspect="auto")
left.set(xlabel="words", ylabel="documents")
_ = plot_adjacency(X, model, ax=right)
