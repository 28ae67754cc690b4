"""
Blocks within blocks
====================

Four regions hold 4 towns each, and every town 8 circles of 12 friends. A flat model
cannot afford so many blocks. The nested one finds the circles, and what joins them.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_sbm import NestedSBM, PoissonSBM
from sklearn_sbm.datasets import make_blockmodel
from sklearn_sbm.plot import plot_hierarchy, plot_nested_adjacency

circle = np.arange(128)
shared = [circle[:, None] // size == circle // size for size in (1, 8, 32)]
chance = np.select(shared, [0.7, 0.015, 0.001], 0.00005)
A = make_blockmodel([12] * 128, chance, random_state=0).adjacency

flat = PoissonSBM(n_clusters=None, n_draws=0, random_state=0).fit(A)
nested = NestedSBM(n_draws=0, random_state=0).fit(A)
for model in (flat, nested):
    print(
        f"{type(model).__name__}: {model.n_clusters_} blocks, "
        f"{model.description_length_:,.0f} nats"
    )

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(13, 6), layout="constrained")
plot_hierarchy(nested, ax=left)
_ = plot_nested_adjacency(A, nested, ax=right)
