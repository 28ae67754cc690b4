"""A Markov chain over hierarchies."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._core.parallel import checkpoint
from .._groups import dictionary
from .graph import CountGraph
from .hierarchy import Hierarchy
from .problem import Draw, Problem
from .sampler import Sampler

# A sweep tries so many merges or splits for each block. Most merges end at once, and
# a split costs four visits to each member, so few attempts are splits.
_ATTEMPTS_PER_BLOCK, _SPLIT_SHARE = 0.15, 0.15
# Groups hold this share of the nodes in each sweep.
_GROUP_SHARE = 0.15
# A small graph is swept several times, to cost more than the calls that do it.
_MIN_VISITS, _MAX_PASSES = 200, 8
#: The warm-up tunes its chain after so many sweeps.
TUNING_PERIOD = 20


class Run(NamedTuple):
    """One chain's draws, each in its own numbering."""

    labels: np.ndarray
    above: list[list[np.ndarray]]
    lengths: np.ndarray

    @classmethod
    def of(cls, draw: Draw) -> "Run":
        """Make a run of one draw."""
        return cls(np.array([draw.labels]), [draw.above], np.array([draw.length]))

    def draw(self, at: int | np.integer) -> Draw:
        """Return a copy of one draw."""
        return Draw(self.labels[at].copy(), self.above[at], float(self.lengths[at]))


def make_groups(
    graph: CountGraph, modes: Sequence[np.ndarray], rng: np.random.Generator
) -> dictionary.Groups:
    """Fix the sets that move as one: where the modes agree, and tight clusters."""
    shared = (
        np.unique(first.astype(np.int64) * len(first) + second, return_inverse=True)[1]
        for first, second in combinations(modes[:4], 2)
    )
    tight = dictionary.tight_partitions(graph.links, 2, rng)
    return dictionary.make_groups(graph.links, [shared, tight], rng)


class Chain:
    """Moves groups and nodes, and merges and splits blocks, on every level."""

    def __init__(
        self,
        state: Hierarchy,
        groups: dictionary.Groups,
        rng: np.random.Generator,
    ) -> None:
        self.state, self.groups = state, groups
        self.sampler = Sampler(state, rng)
        n_nodes = state.graph.n_nodes
        self._n_passes = int(np.clip(_MIN_VISITS // n_nodes, 1, _MAX_PASSES))
        sizes = np.diff(groups.member_start)[groups.urn]
        self._n_groups = (
            int(1 + _GROUP_SHARE * n_nodes / sizes.mean()) if len(sizes) else 0
        )
        self.tune()

    def tune(self) -> None:
        """Fit the attempts to the number of blocks, which only a warm-up may do."""
        sizes = map(self.state.n_blocks, range(self.state.n_free))
        self._n_attempts = [int(1 + _ATTEMPTS_PER_BLOCK * size) for size in sizes]

    def advance(self, n_sweeps: int) -> None:
        """Make so many sweeps."""
        sampler, state = self.sampler, self.state
        for _ in range(n_sweeps):
            for _ in range(self._n_passes):
                sampler.move_groups(self.groups, self._n_groups)
                for at, n_attempts in enumerate(self._n_attempts):
                    sampler.move_nodes(at)
                    sampler.merge_or_split(at, n_attempts, _SPLIT_SHARE)
                    if state.n_blocks(at) == 1:
                        # The levels above have one node, and so nothing to move.
                        break
            checkpoint(progress=1)


def run_chain(
    problem: Problem,
    groups: dictionary.Groups,
    n_warmup: int,
    n_draws: int,
    thin: int,
    start: Draw,
    seed: np.random.SeedSequence,
) -> Run:
    """Warm a chain up, and draw."""
    state = problem.hierarchy(start)
    chain = Chain(state, groups, np.random.default_rng(seed))
    for done in range(0, n_warmup, TUNING_PERIOD):
        chain.advance(min(TUNING_PERIOD, n_warmup - done))
        chain.tune()
    labels = np.empty((n_draws, problem.graph.n_nodes), dtype=np.int32)
    run = Run(labels, [], np.empty(n_draws))
    for at in range(n_draws):
        chain.advance(thin)
        labels[at], above, run.lengths[at] = problem.describe(state)
        run.above.append(above)
    return run
