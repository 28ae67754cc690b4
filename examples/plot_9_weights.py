"""
Correlations, signs and all
===========================

Sixty time series follow four hidden factors, two of which are nearly opposite.
``WeightedSBM`` takes their correlations as they are, and gives each block's weight.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_sbm import WeightedSBM

rng = np.random.default_rng(0)
factors = rng.normal(size=(4, 300))
factors[1] = 0.6 * factors[1] - 0.8 * factors[0]
series = factors[rng.integers(4, size=60)] + 1.5 * rng.normal(size=(60, 300))
correlations = np.corrcoef(series)

model = WeightedSBM(4, random_state=0).fit(correlations)
order = np.argsort(model.labels_)
pairs = np.stack(np.meshgrid(order, order), axis=-1).reshape(-1, 2)

panels = {
    "as given": correlations,
    "sorted by cluster": correlations[np.ix_(order, order)],
    "predicted": model.predict_edge_weight(pairs).reshape(60, 60),
}
figure, axes = plt.subplots(1, 3, figsize=(10, 3.3), layout="constrained")
for ax, (title, matrix) in zip(axes, panels.items(), strict=True):
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-0.5, vmax=0.5)
    ax.set(title=title, xticks=[], yticks=[])
figure.colorbar(image, label="correlation")
plt.show()
