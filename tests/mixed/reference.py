"""The model written out densely, and a plain Metropolis sampler of its posterior.

It shares no code with the package. Leading axes run over independent chains.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit


def link_matrix(membership, q, r):
    logit = r[..., :, None] + r[..., None, :]
    shared = membership[..., :, None, :] * membership[..., None, :, :]
    inside = shared * expit(logit[..., None] + q[..., None, None, :])
    return inside.sum(axis=-1) + (1 - shared.sum(axis=-1)) * expit(logit)


def pair_log_likelihood(A, proba):
    """Return the log probability of each entry of A; 0 where it is NaN."""
    chance = np.where(A == 1, proba, np.where(A == 0, 1 - proba, 1))
    return np.log(np.maximum(chance, 1e-300))


def log_likelihood(A, membership, q, r):
    terms = pair_log_likelihood(A, link_matrix(membership, q, r))
    return np.triu(terms, 1).sum(axis=(-2, -1))


def row_log_likelihood(row, own, own_r, membership, q, r):
    logit = own_r[..., None] + r
    proba = expit(logit)
    between = proba.copy()
    for k in range(q.shape[-1]):
        shared = own[..., k, None] * membership[..., k]
        proba += shared * (expit(logit + q[..., k, None]) - between)
    return pair_log_likelihood(row, proba).sum(axis=-1)


def small_graph():
    """Two groups of five that share a sixth node, a leaf, and a hidden pair."""
    links = "01 02 03 12 13 14 24 34 45 25 56 57 67 68 69 78 89 79 39"
    A = np.zeros((11, 11))
    for first, second in [*links.split(), (0, 10)]:
        A[int(first), int(second)] = 1
    A[2, 3] = np.nan
    return A + A.T


def metropolis(A, n_clusters, tau, degree_corrected, n_chains, n_sweeps, rng, known=()):
    """Return the posterior means of the link matrix and of q, after a third is cut.

    ``known`` maps pinned nodes to their communities.
    """
    n_nodes, learned = len(A), tau == "auto" and degree_corrected
    tau = 10 if tau == "auto" else tau
    rows = A + np.diag(np.full(n_nodes, np.nan))
    alpha = np.full(n_clusters, 1 / n_clusters)
    membership = rng.dirichlet(alpha, (n_chains, n_nodes))
    for node, label in dict(known).items():
        membership[:, node] = np.eye(n_clusters)[label]
    q, r = np.full((n_chains, n_clusters), 3.0), np.full((n_chains, n_nodes), -1.0)
    mean, spread = np.zeros(n_chains), np.full(n_chains, float(tau))

    def log_posterior(q, r, mean, spread):
        free = r if degree_corrected else r[:, :1]
        total = log_likelihood(A, membership, q, r) - (q**2).sum(1) / (2 * tau**2)
        total -= ((free - mean[:, None]) ** 2).sum(1) / (2 * spread**2)
        if learned:
            # The variance is inverse-gamma(1, 1/4), and the walk is in log(spread).
            total -= (n_nodes + 2) * np.log(spread) + 0.25 / spread**2
            total -= mean**2 / (2 * tau**2)
        return np.where((q >= 0).all(1), total, -np.inf)

    def accept(log_ratio):
        return log_ratio > -rng.exponential(size=n_chains)

    def jump(*shape):
        return rng.normal(size=(n_chains, *shape)) * rng.choice([0.3, 1, 3])

    links, q_sum = [], []
    for _ in range(n_sweeps):
        for node, row in enumerate(rows):
            own, own_r = membership[:, node], r[:, node]
            old = row_log_likelihood(row, own, own_r, membership, q, r)
            new_own = rng.dirichlet(alpha, n_chains)
            new = row_log_likelihood(row, new_own, own_r, membership, q, r)
            moved = accept(new - old) & (node not in known)
            own[moved], old[moved] = new_own[moved], new[moved]
            if degree_corrected:
                new_r = own_r + jump()
                new = row_log_likelihood(row, own, new_r, membership, q, r)
                prior = ((own_r - mean) ** 2 - (new_r - mean) ** 2) / (2 * spread**2)
                moved = accept(new - old + prior)
                own_r[moved] = new_r[moved]

        old = log_posterior(q, r, mean, spread)
        for move in ["q", "level", "ridge", "spread"][: 3 + learned]:
            step = jump() * (move in ("level", "ridge"))
            new_q = q + 2 * step[:, None] * (move == "ridge")
            proposal = (
                new_q + jump(n_clusters) * (move == "q"),
                r - step[:, None],
                mean - step * learned + 0.3 * jump() * (move == "spread"),
                spread * np.exp(0.3 * jump() * (move == "spread")),
            )
            new = log_posterior(*proposal)
            moved = accept(new - old)
            for present, proposed in zip(
                (q, r, mean, spread, old), (*proposal, new), strict=True
            ):
                present[moved] = proposed[moved]
        links.append(link_matrix(membership, q, r).mean(axis=0))
        q_sum.append(q.mean())
    return np.mean(links[n_sweeps // 3 :], axis=0), np.mean(q_sum[n_sweeps // 3 :])


def membership_correlation(truth, estimate):
    """Correlate all entries, after matching the columns."""
    _, columns = linear_sum_assignment(truth.T @ estimate, maximize=True)
    return np.corrcoef(truth.ravel(), estimate[:, columns].ravel())[0, 1]
