"""The posterior from its definition, pair by pair, sharing no code with the kernels."""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import betaln, softmax

from sklearn_sbm._network.graph import check_graph


def partitions(n_nodes):
    """Return each partition once, labelled in order of first appearance."""
    found = [(0,)]
    for _ in range(n_nodes - 1):
        found = [(*each, label) for each in found for label in range(max(each) + 2)]
    return found


def degree_weights(A):
    """Return each node's outgoing and incoming theta."""
    seen = ~np.isnan(A) & ~np.eye(len(A), dtype=bool)
    edges = np.where(seen, A, 0)
    out, into = (
        edges.sum(axis) * (len(A) - 1) / np.maximum(seen.sum(axis), 1)
        for axis in (1, 0)
    )
    scale = math.sqrt(max((out.sum() + into.sum()) / 2, 1))
    return out / scale, into / scale


def make_log_posterior(A, numbers, categories, model):
    """Return the log posterior as a function of labels. Gaps are NaN or None."""
    if model.standardize:
        numbers = (numbers - np.nanmean(numbers, axis=0)) / np.nanstd(numbers, axis=0)
    out, into = degree_weights(A)
    beta, gamma = model.beta, model.category_prior
    alpha = 1 if model.concentration == "auto" else model.concentration

    @cache
    def cluster(members):
        total = math.log(alpha) + math.lgamma(len(members))
        for column in numbers[list(members)].T:
            x = column[~np.isnan(column)]
            covariance = model.covariate_scale**2 * np.eye(len(x)) + model.tau**2
            total -= x @ np.linalg.solve(covariance, x) / 2
            total -= np.linalg.slogdet(covariance)[1] / 2
        for column in categories.T:
            n_levels, seen = len(set(column) - {None}), Counter()
            for item in column[list(members)]:
                if item is not None:
                    urn = seen.total() + n_levels * gamma
                    total += math.log((seen[item] + gamma) / urn)
                    seen[item] += 1
        return total

    @cache
    def block(rows, columns):
        pairs = [
            (i, j)
            for i, j in itertools.product(rows, columns)
            if i != j
            and (model.directed or rows != columns or i < j)
            and not np.isnan(A[i, j])
        ]
        edges = sum(A[pair] for pair in pairs)
        if not model.degree_corrected:
            return betaln(edges + beta, len(pairs) - edges + beta) - betaln(beta, beta)
        exposure = sum(out[i] * into[j] for i, j in pairs)
        return (
            beta * math.log(beta)
            - math.lgamma(beta)
            + math.lgamma(beta + edges)
            - (beta + edges) * math.log(beta + exposure)
        )

    def log_posterior(labels):
        groups = [
            tuple(i for i, label in enumerate(labels) if label == k)
            for k in set(labels)
        ]
        blocks = (
            itertools.product(groups, repeat=2)
            if model.directed
            else itertools.combinations_with_replacement(groups, 2)
        )
        return sum(map(cluster, groups)) + sum(block(*each) for each in blocks)

    return log_posterior


def enumerate_posterior(A, numbers, categories, model):
    """Return the allowed partitions and their probabilities."""
    log_posterior = make_log_posterior(A, numbers, categories, model)
    allowed = [
        labels
        for labels in partitions(len(A))
        if model.n_clusters in (None, max(labels) + 1)
        and max(labels) < model.max_clusters
    ]
    return np.array(allowed), softmax([log_posterior(labels) for labels in allowed])


def random_case(n_nodes, seed, kinds="", directed=False, unobserved=False):
    """Return a graph, numbers and categories. Each letter of ``kinds`` is a column.

    "n" is numeric and "c" categorical; a capital has a missing value.
    """
    rng = np.random.default_rng(seed)
    side = np.arange(n_nodes) % 2
    A = (rng.random((n_nodes, n_nodes)) < 0.2 + 0.5 * np.equal.outer(side, side)) * 1.0
    if unobserved:
        A[rng.random(A.shape) < 0.2] = np.nan
    A[0, 1], A[0, 2], A[1, 2] = 0, 1, np.nan if unobserved else 1
    A = A if directed else np.triu(A) + np.triu(A).T
    np.fill_diagonal(A, 0)
    numbers = rng.normal(side[:, None], size=(n_nodes, kinds.lower().count("n")))
    categories = rng.choice(list("abc"), (n_nodes, kinds.lower().count("c")))
    categories = categories.astype(object)
    numbers[1, : kinds.count("N")] = np.nan
    categories[2, : kinds.count("C")] = None
    return A, numbers, categories


def bind(model, A, numbers, categories, sparse=False):
    """Return the package's posterior for a case."""
    covariates = csr_array(numbers) if sparse else np.hstack([numbers, categories])
    model.nodes_ = None
    return model._make_posterior(
        check_graph(A, model.directed),
        np.random.default_rng(0),
        covariates=covariates if covariates.shape[1] else None,
    )
