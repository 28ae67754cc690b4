"""What one draw predicts: the rows and clusters of new nodes, and whole graphs."""

import numpy as np
import scipy.sparse as sp
from scipy.special import betaln, gammaln, logsumexp
from sklearn.utils import Bunch

from .._core.blocks import row_sums
from .._core.model import State, marginalise
from .._core.sampling import sample_edges
from .._network.graph import NewNodes
from .features import Features
from .inputs import Pairs
from .posterior import CovariatePosterior

_TINY = 1e-300
# Stands for degrees that vary no more than Poisson counts do.
_MAX_SHAPE = 1e4


def settings(posterior: CovariatePosterior) -> Bunch:
    """Return what predictions need besides a draw, as plain numbers and arrays."""
    prior = posterior.prior
    model = Bunch(
        log_new_cluster=-np.inf if prior.fixed else float(np.log(prior.concentration)),
        beta=prior.beta,
        center_variance=prior.center_variance,
        shift=posterior.shift,
        unit=posterior.unit,
        poisson=posterior.pairs.poisson,
        directed=bool(posterior.graph.directed),
    )
    if model.poisson:
        model.theta, model.theta_shape, model.theta_mean = _shrink(posterior.pairs)
    return model


def _shrink(pairs: Pairs) -> tuple[np.ndarray, float, float]:
    """Return each node's theta, and the shape and mean of a new node's.

    The thetas of the fit are in proportion to the degrees, which would deny an
    isolated node any edge. These are posterior means under a gamma prior that is
    matched to the degrees' mean and variance.
    """
    degree = np.diff(pairs.edge_start).astype(np.float64)
    n_others = max(degree.shape[1] - 1, 1)
    observed = 1 - np.diff(pairs.missing_start) / n_others
    mean = max(degree.sum(), 0.5) / max(observed.sum(), 1)
    excess = np.sum((degree - mean * observed) ** 2 - mean * observed, axis=1)
    variance = excess / np.maximum(np.sum(observed**2, axis=1), 1)
    shape = (mean**2 / np.maximum(variance, mean**2 / _MAX_SHAPE))[:, None]
    expected = (degree + shape) / (observed + shape / mean)
    scale = np.sqrt(max(mean * degree.shape[1], 1))
    return expected / scale, float(shape[0, 0]), float(mean / scale)


def predict_rows(
    rows: NewNodes, draw: State, features: Features | None, model: Bunch
) -> tuple[np.ndarray, np.ndarray]:
    """Return log p(row | covariates), and the probability of each cluster.

    If K is learned, the density counts the chance that a node is in a new cluster.
    """
    labels = draw["labels"]
    sizes = np.bincount(labels)
    prior = np.append(np.log(sizes), model.log_new_cluster)
    if features is not None:
        prior = prior + _covariate_terms(features, draw, model)
    prior -= logsumexp(prior, axis=-1, keepdims=True)
    edges = row_sums(rows.edges, labels, len(sizes))
    if model.poisson:
        joint = prior + _poisson_terms(rows, edges, draw, model)
    else:
        absent = sizes - edges - row_sums(rows.missing, labels, len(sizes))
        proba, beta = draw["connectivity"], model.beta
        existing = edges @ np.log(np.maximum(proba, _TINY)).T
        existing += absent @ np.log1p(-np.minimum(proba, 1 - 1e-16)).T
        new = np.sum(betaln(edges + beta, absent + beta) - betaln(beta, beta), axis=1)
        joint = prior + np.column_stack([existing, new])
    known, proba = marginalise(joint[:, :-1])
    return np.logaddexp(known, joint[:, -1]), proba


def _covariate_terms(features: Features, draw: State, model: Bunch) -> np.ndarray:
    """Return log q(x | xi) for each cluster, then a new one, up to a row's constant."""
    n_clusters = len(draw["connectivity"])
    terms = np.zeros((len(features.levels), n_clusters + 1))
    if "centers" in draw:
        values, gaps = features.values.copy(), features.values.copy()
        gaps.data = np.isnan(values.data).astype(np.float64)
        values.data = np.nan_to_num(values.data)
        centers = ((draw["centers"] - model.shift) / model.unit).T
        halves = centers**2 / 2
        terms[:, :-1] = values @ centers - halves.sum(axis=0) + gaps @ halves
        # A new cluster's centre is integrated out, which widens the normal.
        mean, spread = features.center_mean, 1 + model.center_variance
        constants = (mean**2 / spread + np.log(spread)) / 2
        terms[:, -1] = values @ (mean / spread) - constants.sum() + gaps @ constants
        terms[:, -1] += (values * values) @ np.full(len(mean), (1 - 1 / spread) / 2)
    if "category_proba" in draw:
        counts = np.diff(features.level_start)
        proba = np.vstack([draw["category_proba"], np.repeat(1 / counts, counts)])
        # The last row, of zeros, serves the code -1 of a missing value.
        logs = np.vstack([np.log(np.maximum(proba.T, _TINY)), np.zeros(n_clusters + 1)])
        for column in features.levels.T:
            terms += logs[column]
    return terms


def _poisson_terms(
    rows: NewNodes, edges: np.ndarray, draw: State, model: Bunch
) -> np.ndarray:
    """Return each row's log probability by cluster, with its theta integrated out."""
    labels, theta, beta = draw["labels"], model.theta[-1], model.beta
    unobserved = row_sums(rows.missing @ sp.diags_array(theta), labels, edges.shape[1])
    exposure = np.maximum(np.bincount(labels, theta) - unobserved, 0)
    degree = edges.sum(axis=1, keepdims=True)
    shape, rate = model.theta_shape, model.theta_shape / model.theta_mean
    omega = np.maximum(draw["connectivity"], _TINY)
    existing = (
        edges @ np.log(omega).T
        + gammaln(shape + degree)
        - gammaln(shape)
        - degree * np.log(rate)
        - (shape + degree) * np.log1p(exposure @ omega.T / rate)
    )
    # In a new cluster the node's own omegas take up its degree, so theta is the mean.
    new = np.sum(
        gammaln(beta + edges)
        - gammaln(beta)
        + edges * np.log(model.theta_mean / beta)
        - (beta + edges) * np.log1p(model.theta_mean * exposure / beta),
        axis=1,
    )
    return np.column_stack([existing, new]) + (rows.edges @ np.log(theta))[:, None]


def edge_proba(
    first: np.ndarray, second: np.ndarray, draw: State, model: Bunch
) -> np.ndarray:
    """Return the probability of an edge from each first node to its second."""
    value = draw["connectivity"][draw["labels"][first], draw["labels"][second]]
    if model.poisson:
        return -np.expm1(-value * model.theta[0, first] * model.theta[-1, second])
    return value


def sample_graph(draw: State, model: Bunch, rng: np.random.Generator) -> sp.csr_array:
    """Draw a graph on the fitted nodes."""
    labels, connectivity = draw["labels"], draw["connectivity"]
    if not model.poisson:
        return sample_edges(labels, connectivity, rng, directed=model.directed)
    # Nodes of one cluster and similar theta share a tight bound.
    theta = model.theta.max(axis=0)
    band = np.ceil(np.log2(theta / theta.min())).astype(np.intp)
    keys, groups = np.unique(band * len(connectivity) + labels, return_inverse=True)
    group_band, cluster = np.divmod(keys, len(connectivity))
    top = theta.min() * 2.0**group_band
    bounds = -np.expm1(-connectivity[np.ix_(cluster, cluster)] * np.outer(top, top))
    return sample_edges(
        groups,
        bounds,
        rng,
        lambda first, second: edge_proba(first, second, draw, model),
        model.directed,
    )
