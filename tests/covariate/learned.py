"""The posterior under learned priors, by sums over grids of their settings."""

import itertools
import math
from functools import cache

import numpy as np
from scipy import stats
from scipy.special import betaln, gammaln, logsumexp, softmax

from tests.covariate.reference import degree_weights, partitions


def grid(low, high, center, spread, size=60):
    """Return the middles of equal cells, and the log density of a normal there."""
    points = low + (high - low) * (np.arange(size) + 0.5) / size
    return points, stats.norm.logpdf(points, center, spread)


def edge_evidence(A, model, absent=()):
    """Return a function from clusters to the log probability of the edges."""
    out, into = degree_weights(A)
    seen = ~np.isnan(A) & ~np.eye(len(A), dtype=bool)
    shift, shift_prior = grid(-12, 12, 0, 2)
    strength, strength_prior = grid(
        0 if model.degree_corrected else -math.log(2), 9, 2, 2.5
    )
    prior = shift_prior[:, None] + strength_prior
    odds, strength = np.exp(shift)[:, None], np.exp(strength)
    if not model.degree_corrected:
        odds = odds * (np.sum(A[seen] == 1) + 1) / (np.sum(A[seen] == 0) + 1)
    seen[np.flatnonzero(absent)] = seen[:, np.flatnonzero(absent)] = False

    @cache
    def block(rows, columns):
        share = 0.5 if rows == columns and not model.directed else 1
        inside = np.ix_(rows, columns)
        edges = share * A[inside][seen[inside]].sum()
        if model.degree_corrected:
            a, b = strength, strength / odds
            exposure = share * np.outer(out, into)[inside][seen[inside]].sum()
            total = gammaln(a + edges) - gammaln(a) + a * np.log(b)
            return total - (a + edges) * np.log(b + exposure)
        mean = odds / (1 + odds)
        a, b = strength / (1 - mean), strength / mean
        return betaln(a + edges, b + share * seen[inside].sum() - edges) - betaln(a, b)

    def evidence(groups):
        pairs = itertools.permutations if model.directed else itertools.combinations
        within = sum(block(group, group) for group in groups)
        between = sum(block(*pair) for pair in pairs(groups, 2))
        return logsumexp(prior + within) + logsumexp(prior + between)

    return evidence


def choices(n_columns, model):
    """Yield each set of relevant columns with its log prior."""
    options = (False, True) if model.select_covariates else (True,)
    for tied in itertools.product(options, repeat=n_columns):
        yield np.array(tied), betaln(1 + sum(tied), 1 + n_columns - sum(tied))


def number_evidence(column, model):
    column = (column - np.nanmean(column)) / np.nanstd(column)
    step = np.median(np.diff(np.unique(column[~np.isnan(column)])))
    least = np.clip(step / math.sqrt(2 * math.pi), 0.01, 1)
    logs, prior = grid(math.log(least), math.log(10), 0, 1, 100)
    if model.covariate_scale != "auto":
        logs, prior = np.log([model.covariate_scale]), 0

    @cache
    def cluster(members):
        x = column[list(members)]
        x = x[~np.isnan(x)]
        covariance = np.exp(2 * logs)[:, None, None] * np.eye(len(x)) + model.tau**2
        return (
            -(np.linalg.inv(covariance) @ x @ x + np.linalg.slogdet(covariance)[1]) / 2
        )

    return lambda groups: logsumexp(prior + sum(map(cluster, groups)))


def urn(items, weights):
    """Return the log probability of drawing the items from Pólya's urn, in order."""
    weights, total = np.array(weights, dtype=float), 0.0
    for item in items:
        total = total + np.log(weights[item] / weights.sum(axis=0))
        weights[item] += 1
    return total


def category_evidence(column, model):
    levels = sorted(set(column) - {None})
    weights = [model.category_prior] * len(levels)
    return lambda groups: sum(
        urn([levels.index(x) for x in column[list(group)] if x is not None], weights)
        for group in groups
    )


def word_evidence(counts, model):
    """Return a function from clusters to the evidence of each of `choices`."""
    n_words = counts.shape[1]
    logs, prior = grid(
        math.log(1e-3 if model.n_clusters else 5 * model.category_prior), 10, 0, 2
    )
    weights = np.outer(counts.sum(axis=0) / counts.sum(), n_words * np.exp(logs))

    @cache
    def cluster(members, tied):
        found = counts[list(members)].sum(axis=0)[list(tied)]
        return urn(np.repeat(np.arange(len(tied)), found), weights[list(tied)])

    @cache
    def shared(tied):
        # A word is first one of the idle ones or "relevant", and then which of those.
        idle = [word for word in range(n_words) if word not in tied]
        found = [*counts[:, idle].sum(axis=0), counts[:, list(tied)].sum()]
        lumped = np.vstack([weights[idle], weights[list(tied)].sum(axis=0)])
        return urn(np.repeat(np.arange(len(found)), found), lumped)

    def evidence(groups, tied):
        tied = tuple(np.flatnonzero(tied))
        return logsumexp(prior + shared(tied) + sum(cluster(x, tied) for x in groups))

    return evidence


def partition_prior(sizes, model):
    count, n_nodes = len(sizes), sizes.sum()
    if model.concentration != "auto":
        return count * math.log(model.concentration) + gammaln(sizes).sum()
    if model.n_clusters:
        return gammaln(sizes + 4).sum()
    # Draw K, then the sizes in order, then the nodes; and forget the order.
    ways = math.comb(n_nodes - 1, count - 1) * math.factorial(n_nodes)
    return math.log(math.factorial(count) / 2**count / ways) + gammaln(sizes + 1).sum()


def separately(columns, everyone):
    """Join columns that each have their own evidence."""
    return lambda groups, tied: sum(
        column(groups if own else [everyone])
        for column, own in zip(columns, tied, strict=True)
    )


def enumerate_learned(A, numbers, categories, counts, model):
    """Return the partitions, their probabilities, and each column's relevance."""
    edges, everyone = edge_evidence(A, model), tuple(range(len(A)))
    kinds = [
        separately([number_evidence(x, model) for x in numbers.T], everyone),
        separately([category_evidence(x, model) for x in categories.T], everyone),
        word_evidence(counts, model) if counts.size else None,
    ]
    widths = [part.shape[1] for part in (numbers, categories, counts)]
    support = [z for z in partitions(len(A)) if model.n_clusters in (None, max(z) + 1)]
    logs, relevance = [], []
    for labels in np.array(support):
        groups = [tuple(np.flatnonzero(labels == k)) for k in range(labels.max() + 1)]
        total = edges(groups) + partition_prior(np.bincount(labels), model)
        shares = []
        for evidence, width in zip(kinds, widths, strict=True):
            if width:
                sets, priors = zip(*choices(width, model), strict=True)
                each = np.add(priors, [evidence(groups, tied) for tied in sets])
                total += logsumexp(each)
                shares += list(softmax(each) @ sets)
        logs.append(total)
        relevance.append(shares)
    return np.array(support), softmax(logs), softmax(logs) @ np.array(relevance)
