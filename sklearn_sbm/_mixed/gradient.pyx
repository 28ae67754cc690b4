"""Mini-batch estimates of the log-likelihood and its gradients."""

from libc.math cimport log
from libc.string cimport memset

from .batch cimport Batch, Terms
from .network cimport Network
from .rows cimport (
    Pair,
    add_magnitudes,
    add_row,
    dot,
    flush_subnormals,
    pair_terms,
    restore_subnormals,
    ridge_scores,
)

import numpy as np

from .network import aligned_zeros

# The rows of one node's sums, which are kept in single precision.
cdef enum:
    LINK_Q, NONLINK_Q, RIDGE, RIDGE_CURVATURE, COST, SCORE, N_ROWS


cdef class Gradient:
    """Sums over the pairs of some nodes. Each end of a pair takes half of it.

    The directions are those of `SharedSampler`. A curvature is the Fisher information
    or a bound on it, estimated from the links.
    """

    cdef Batch batch
    cdef float[:, ::1] sums
    cdef float[::1] ones
    #: Each node's half of the log-likelihood, from the last time that it was added.
    cdef readonly object log_likelihood
    cdef readonly object q, q_curvature, ridge, ridge_curvature
    #: Along the sum of the ridges.
    cdef readonly double joint_curvature
    #: In a shift of every r.
    cdef readonly double level, level_curvature

    def __init__(self, Batch batch):
        self.batch = batch
        self.sums = aligned_zeros(N_ROWS, batch.network.width)
        self.ones = np.ones(batch.network.width, dtype=np.float32)
        self.log_likelihood = np.zeros(batch.network.n_nodes)
        self.reset()

    def reset(self):
        """Start new sums."""
        shape = 4, self.batch.network.n_clusters
        self.q, self.q_curvature, self.ridge, self.ridge_curvature = np.zeros(shape)
        self.level = self.level_curvature = self.joint_curvature = 0

    def add(self, const int[::1] nodes):
        """Add the pairs of the nodes, from one new mini-batch each."""
        cdef Batch batch = self.batch
        cdef Network network = batch.network
        cdef double[::1] q = self.q, q_curvature = self.q_curvature
        cdef double[::1] ridge = self.ridge, ridge_curvature = self.ridge_curvature
        cdef double[::1] log_likelihood = self.log_likelihood
        cdef float[:, ::1] sums = self.sums
        cdef const float* own
        cdef int at, k, node
        cdef double rescaling
        cdef Terms terms
        cdef unsigned mode = flush_subnormals()
        with nogil:
            for at in range(nodes.shape[0]):
                node = nodes[at]
                own = &network.rows[node, 0]
                memset(&sums[0, 0], 0, COST * network.width * sizeof(float))
                batch.open(node, node)
                log_likelihood[node] = self._add_links(own, network.odds[node])
                batch.draw_nonlinks(own)
                terms = batch.nonlink_terms(
                    own, network.logit[node], 0, &sums[NONLINK_Q, 0]
                )
                log_likelihood[node] += terms.value / 2
                self.level += terms.slope
                batch.nonlink_cost(own, 0, &sums[COST, 0])
                rescaling = terms.slope + dot(network.width, own, &sums[COST, 0])
                for k in range(network.n_clusters):
                    q[k] += 0.5 * (sums[LINK_Q, k] + sums[NONLINK_Q, k])
                    q_curvature[k] += 0.5 * sums[LINK_Q, k]
                    ridge[k] += sums[RIDGE, k] + sums[NONLINK_Q, k]
                    ridge[k] += own[k] * (sums[COST, k] - rescaling)
                    ridge_curvature[k] += sums[RIDGE_CURVATURE, k]
        restore_subnormals(mode)

    cdef double _add_links(self, const float* own, double odds) noexcept nogil:
        """Add the links of the open batch, and return half their log-likelihood."""
        cdef int at, node, width = self.batch.network.width
        cdef const float* other
        cdef float* excess = &self.batch.spare[0]
        cdef float* slope = &self.batch.slope[0]
        cdef float* score = &self.sums[SCORE, 0]
        cdef double half = 0.5 * self.batch.link_weight
        cdef double chance, inverse, r_score, size, weight, joint, total = 0
        cdef Pair pair
        for at in range(self.batch.n_links):
            node = self.batch.links[at]
            other = &self.batch.network.rows[node, 0]
            pair_terms(
                width, own, other, &self.batch.network.gain[0],
                odds * self.batch.network.odds[node], excess, slope, &pair,
            )
            chance = pair.delta + pair.excess
            total += half * log(chance)
            inverse = 1 / chance
            r_score = inverse * (pair.delta * pair.rest + pair.excess_slope)
            self.level += 2 * half * r_score
            self.level_curvature += 4 * half * r_score
            joint = -2 * r_score
            joint += 2 * inverse * dot(width, slope, &self.ones[0])
            size = ridge_scores(
                width, own, other, excess, slope, min(inverse, 1e30),
                r_score - inverse * pair.excess, score,
            )
            add_row(width, min(2 * half * inverse, 1e30), slope, &self.sums[LINK_Q, 0])
            add_row(width, half, score, &self.sums[RIDGE, 0])
            # A link also stands for the non-links of the pairs that are like it.
            weight = half / max(1 - chance, 0.02)
            self.joint_curvature += weight * joint * joint
            # Row sums of the information matrix keep simultaneous steps stable.
            add_magnitudes(width, weight * size, score, &self.sums[RIDGE_CURVATURE, 0])
        return total


def node_gradient(Batch batch, int node):
    """Return the gradients that drive one node's step: in r, and in its membership.

    The second is in the logarithm of each membership, the others held fixed.
    """
    cdef Network network = batch.network
    cdef const float* own = &network.rows[node, 0]
    cdef double r = network.logit[node]
    cdef float[::1] cost = np.empty(network.width, dtype=np.float32)
    batch.open(node, node)
    batch.assign_links(own, network.home[node], r)
    batch.draw_nonlinks(&batch.counts[0])
    slope = batch.link_terms(r).slope + batch.nonlink_terms(own, r, 0, NULL).slope
    batch.nonlink_cost(own, 0, &cost[0])
    in_membership = np.asarray(batch.counts) - np.multiply(network.rows[node], cost)
    return slope, in_membership[:network.n_clusters]
