"""
From features, in a pipeline
============================

With ``affinity="nearest_neighbors"`` a blockmodel clusters the neighbour graph of the
rows, as ``SpectralClustering`` does, and can then place new rows.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_sbm import LogisticSBM

X, y = load_wine(return_X_y=True)
X_fit, X_new, _, y_new = train_test_split(X, y, random_state=0)
pipeline = make_pipeline(
    StandardScaler(), LogisticSBM(3, affinity="nearest_neighbors", random_state=0)
).fit(X_fit)
labels = pipeline.predict(X_new)
print(f"Adjusted Rand index of the new wines: {adjusted_rand_score(y_new, labels):.2f}")

projection = PCA(2).fit(pipeline[0].transform(X_fit))
_, ax = plt.subplots(layout="constrained")
for rows, clusters, marker, name in [
    (X_fit, pipeline[-1].labels_, ".", "fitted"),
    (X_new, labels, "D", "new"),
]:
    points = projection.transform(pipeline[0].transform(rows))
    ax.scatter(*points.T, c=clusters, marker=marker, vmax=2.3, label=name)
ax.set(xlabel="First principal component", ylabel="Second principal component")
_ = ax.legend()
