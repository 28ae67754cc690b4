"""
Digits within digits
====================

Link each handwritten digit to the ten most like it. ``NestedSBM`` needs no K. Its
lowest level has many small blocks, the ways of writing each digit, and higher levels
join them.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits
from sklearn.metrics import normalized_mutual_info_score
from sklearn.neighbors import kneighbors_graph

from sklearn_sbm import NestedSBM
from sklearn_sbm.plot import plot_hierarchy, plot_nested_adjacency

X, digit = load_digits(return_X_y=True)
A = kneighbors_graph(X, 10)
A = A.maximum(A.T)
model = NestedSBM(n_draws=0, random_state=0).fit(A)

for labels in model.levels_:
    score = normalized_mutual_info_score(digit, labels)
    print(f"{labels.max() + 1:3d} blocks: NMI {score:.2f}")

_, (left, right) = plt.subplots(1, 2, figsize=(13, 6), layout="constrained")
plot_hierarchy(model, ax=left)
_ = plot_nested_adjacency(A, model, ax=right)

# %%
# The mean images of the twelve largest blocks.
sizes = model.membership_.sum(axis=0)
_, axes = plt.subplots(1, 12, figsize=(12, 1.3), layout="constrained")
for block, ax in zip(sizes.argsort()[::-1], axes, strict=False):
    ax.imshow(X[model.labels_ == block].mean(axis=0).reshape(8, 8), cmap="Greys")
    ax.set_axis_off()
