"""What one draw of the logistic model says of new nodes, pairs and graphs."""

import numpy as np
import scipy.sparse as sp
from scipy.special import expit

from .._core.blocks import row_sums
from .._core.model import State
from .._core.sampling import sample_edges
from .._network.graph import NewNodes
from .integrals import log_integrals


def log_joint(
    rows: NewNodes, draw: State, tau: float, degree_corrected: bool
) -> np.ndarray:
    """Return log p(row, label), of shape (n_new, K), with eta integrated out."""
    labels, eta, gamma = draw["labels"], draw["eta"], draw["gamma"]
    total = row_sums(rows.edges, labels, len(gamma)) @ gamma + np.log(draw["weights"])
    total += (rows.edges @ eta)[:, None]
    degree = np.diff(rows.edges.indptr).astype(np.float64)
    if not degree_corrected:
        observed = np.bincount(labels) - row_sums(rows.missing, labels, len(gamma))
        total += eta[0] * degree[:, None]
        return total - observed @ np.logaddexp(0, gamma + 2 * eta[0])
    # Complete rows of one degree share their integral.
    incomplete = np.diff(rows.missing.indptr) > 0
    kind = np.where(incomplete, -1 - np.arange(len(degree)), degree)
    _, first, inverse = np.unique(kind, return_index=True, return_inverse=True)
    return total + log_integrals(draw, first, degree, rows.missing, tau)[inverse]


def edge_proba(first: np.ndarray, second: np.ndarray, draw: State) -> np.ndarray:
    """Return the probability of an edge for each pair of fitted nodes."""
    labels, eta = draw["labels"], draw["eta"]
    return expit(
        draw["gamma"][labels[first], labels[second]] + eta[first] + eta[second]
    )


def sample_graph(draw: State, rng: np.random.Generator) -> sp.csr_array:
    """Draw a graph, bounding the probabilities within bands of eta in each block."""
    labels, eta = draw["labels"], draw["eta"]
    # Bands are half a logit wide near the median, and wider far from it.
    band = np.floor(8 * np.arcsinh((eta - np.median(eta)) / 4))
    keys, groups = np.unique(
        np.column_stack([labels, band]), axis=0, return_inverse=True
    )
    groups, blocks = groups.ravel(), keys[:, 0].astype(np.intp)
    top = np.full(len(keys), -np.inf)
    np.maximum.at(top, groups, eta)
    bounds = expit(draw["gamma"][np.ix_(blocks, blocks)] + np.add.outer(top, top))
    return sample_edges(groups, bounds, rng, lambda i, j: edge_proba(i, j, draw))
