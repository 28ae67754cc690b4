"""Moves of single nodes: greedy, random, and in the manner of Kernighan and Lin.

Rough scores only ever nominate a move. The exact change decides it. A node whose
degree is at least ``heavy`` shifts the counts too far for rough scores, and has the
exact change computed for every block.
"""

import numpy as np

from libc.math cimport INFINITY, exp
from numpy.random cimport bitgen_t

from .._core.parallel import checkpoint

from .._core.rng cimport bitgen_of, draw_from_logits, uniform
from .partition cimport Partition, Side
from .terms cimport rough_odds

# The work between two checkpoints, in edges times blocks.
cdef double BATCH = 2e7


cdef inline double work_of(Partition state, int node) noexcept nogil:
    cdef int at, n_entries = 4
    for at in range(state.n_sides):
        n_entries += state.sides[at].n_linked
    return n_entries * (state.n_blocks + 16.0)


cdef inline int pause(double* work) except -1 nogil:
    if work[0] > BATCH:
        work[0] = 0
        with gil:
            checkpoint()
    return 0


cdef inline int best_other(
    Partition state, int node, bint exact, double* change
) noexcept nogil:
    """Return the lifted node's best other block, and the change in score there.

    Unless ``exact``, a change far below zero is only a rough figure.
    """
    cdef int block, home = state.block_of[node], best = home
    cdef double value, top = -INFINITY, cutoff = 0, slack
    if not exact:
        state.score_roughly(node)
        value, state.scores[home] = state.scores[home], -INFINITY
        for block in range(state.n_blocks):
            top = max(top, state.scores[block])
        slack = 0.02 * state.degree(node)
        if top + slack < value:
            change[0] = top - value
            return home
        cutoff, top = top - slack, -INFINITY
    for block in range(state.n_blocks):
        if block != home and (exact or state.scores[block] >= cutoff):
            value = state.gain(node, block)
            if value > top:
                top, best = value, block
    change[0] = top - state.gain(node, home)
    return best


def greedy_sweep(
    Partition state,
    unsigned char[::1] awake,
    float[::1] margins,
    double heavy,
    double tolerance,
):
    """Move each awake node to its best block; return the moves and their gain.

    A node that stays goes to sleep, and one that moves wakes its neighbours.
    ``margins`` gets what each visited node would lose in its second-best block.
    """
    cdef int node, block, at, entry, n_moves = 0
    cdef double change, total = 0, work = 0
    cdef Side* side
    with nogil:
        for node in range(awake.shape[0]):
            if not awake[node]:
                continue
            awake[node] = False
            if state.sizes[state.block_of[node]] < 2:
                margins[node] = INFINITY
                continue
            state.lift(node)
            block = best_other(state, node, state.degree(node) >= heavy, &change)
            margins[node] = abs(change)
            if change > tolerance:
                n_moves += 1
                total += change
                for at in range(state.n_sides):
                    side = &state.sides[at]
                    for entry in range(side.indptr[node], side.indptr[node + 1]):
                        awake[side.indices[entry]] = True
            else:
                block = state.block_of[node]
            state.place(node, block)
            work += work_of(state, node)
            pause(&work)
    return n_moves, total


cdef inline int draw_cheaply(
    Partition state, int node, double coldness, bitgen_t* bits
) noexcept nogil:
    """Draw from the rough conditional, and correct it by Metropolis-Hastings.

    The proposal does not depend on the lifted node's own block. It is mostly that
    block all the same, and then no exact gain is needed.
    """
    cdef int block, home = state.block_of[node]
    cdef float* odds = state.scores
    cdef double total = 0, change
    rough_odds(odds, state.width, state.score_roughly(node), coldness)
    for block in range(state.n_blocks):
        total += odds[block]
    total = total * uniform(bits) - odds[home]
    if total < 0:
        return home
    for block in range(state.n_blocks):
        if block != home:
            total -= odds[block]
            if total < 0:
                change = coldness * (state.gain(node, block) - state.gain(node, home))
                if uniform(bits) * odds[block] < exp(change) * odds[home]:
                    return block
                break
    return home


def gibbs_sweep(
    Partition state, const int[::1] nodes, double heavy, rng, double coldness=1
):
    """Redraw the nodes' labels, leaving ``exp(coldness * score)`` invariant."""
    cdef int at, node, block
    cdef double work = 0
    cdef bitgen_t* bits = bitgen_of(rng)
    cdef double[::1] logits = np.empty(state.n_blocks)
    with nogil:
        for at in range(nodes.shape[0]):
            node = nodes[at]
            if state.sizes[state.block_of[node]] < 2:
                continue
            state.lift(node)
            if state.degree(node) >= heavy:
                for block in range(state.n_blocks):
                    logits[block] = coldness * state.gain(node, block)
                block = draw_from_logits(bits, &logits[0], state.n_blocks)
            else:
                block = draw_cheaply(state, node, coldness, bits)
            state.place(node, block)
            work += work_of(state, node)
            pause(&work)


def kernighan_lin_pass(Partition state, nodes, double tolerance, int patience):
    """Move each of the nodes once, the best move first, and keep the best state.

    The pass ends early after ``patience`` moves without a new best. Return the gain.
    """
    cdef int[::1] order = np.array(nodes, dtype=np.int32)
    cdef int[::1] homes = np.empty(len(nodes), dtype=np.int32)
    cdef int at, node, block, chosen, target = 0, n_moved = 0, n_kept = 0
    cdef double change, top, total = 0, best = 0, work = 0
    with nogil:
        while n_moved < order.shape[0] and n_moved - n_kept < patience:
            top, chosen = -INFINITY, -1
            for at in range(n_moved, order.shape[0]):
                node = order[at]
                if state.sizes[state.block_of[node]] < 2:
                    continue
                state.lift(node)
                block = best_other(state, node, True, &change)
                state.place(node, state.block_of[node])
                if change > top:
                    top, chosen, target = change, at, block
                work += work_of(state, node)
                pause(&work)
            if chosen < 0:
                break
            node = order[chosen]
            order[chosen], order[n_moved] = order[n_moved], node
            homes[n_moved] = state.block_of[node]
            state.lift(node)
            state.place(node, target)
            n_moved += 1
            total += top
            if total > best + tolerance:
                best, n_kept = total, n_moved
        for at in range(n_moved - 1, n_kept - 1, -1):
            state.lift(order[at])
            state.place(order[at], homes[at])
    return best
