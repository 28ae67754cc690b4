"""The stages of a fit, each of which runs as long as the last one shows it must."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import Bunch

from .._groups import dictionary
from .._groups.start import MAX_CLUSTERS
from . import effort, landmarks
from .diagnostics import MAX_DISAGREEMENT, Agreement, diagnose, label_agreement
from .draws import align_chains, cluster_count, stride_for
from .jobs import SCOUTING, SETTLING, Candidate, Jobs, Run, Stint, log_mass
from .model import Axes, Mode, Posterior, State
from .parallel import run_jobs
from .walker import Place, place_of

# Scouts try swaps so many times as often as the chains on an easy graph.
_SCOUT_SWAPS = 10


class Outcome(NamedTuple):
    """The chains' last run, and what it takes to continue them."""

    runs: list[Run]
    #: Numbered like the draws of the runs.
    diagnostics: Bunch
    #: The sweeps of each chain before the kept draws, and for each of those.
    n_warmup: int
    thin: int
    #: Partitions whose differences were swapped.
    landmarks: list[np.ndarray]
    #: Whether the chains disagreed at first, and so were given the full means.
    hard: bool
    #: Whether they differ by no more than so few draws would by chance.
    noisy: bool


@dataclass
class Runner:
    """Runs one fit. Seeds are spawned in order, so no result depends on n_jobs."""

    posterior: Posterior
    axes: Axes
    n_chains: int
    budget: effort.Budget
    n_jobs: int | None
    verbose: int

    def __post_init__(self) -> None:
        self.jobs = Jobs(self.posterior, self.axes)
        self.landmarks: list[np.ndarray] = []
        self.restarted = np.array([], dtype=np.intp)
        self.hard, self.n_spent, self.best_restart = False, 0, 0

    def find_modes(self, n_init: int, seed: np.random.SeedSequence) -> list[Mode]:
        """Run the restarts."""
        return self._search(range(n_init), seed)

    def run_chains(self, modes: list[Mode], seed: np.random.SeedSequence) -> Outcome:
        """Give each chain a start of its own, warm it up, and sample."""
        self.seed, budget = seed, self.budget
        places = [[self._place([mode.state])] for mode in self._deal(modes)]
        found = [mode.state for mode in modes]
        self._mark(found)
        self._make_groups()
        found += self._scout(modes)
        if self._mark(found):
            self._make_groups()
        if not budget.probes:
            return self._sample(places, budget.n_warmup, budget.first_thin, retry=True)
        runs = self._run(places, effort.PROBE, "Probing", retry=True)
        apart = self._align(runs).beyond(MAX_DISAGREEMENT)
        troubled = apart or landmarks.has_rivals(found)
        large = self.posterior.graph.n_nodes >= effort.MIN_PROBED_NODES
        if budget.explores and troubled and large:
            return self._explore([run.places for run in runs], may_clear=True)
        places = [run.places for run in runs]
        n_warmup = budget.rest(self.n_spent)
        if troubled and not budget.explores:
            n_warmup = max(budget.n_warmup - self.n_spent, 0)
        return self._sample(places, n_warmup, budget.first_thin)

    def resume(
        self,
        stored: dict[str, Any],
        membership: np.ndarray,
        seed: np.random.SeedSequence,
    ) -> Outcome:
        """Continue the chains of an earlier fit."""
        self.seed, budget = seed, self.budget
        self.landmarks, self.hard = list(stored["landmarks"]), stored["hard"]
        if "membership" not in self.axes:
            self.jobs = replace(self.jobs, reference=membership)
        self._make_groups()
        # With fewer sweeps a draw than rungs, the hot ones would hardly move.
        n_rungs = budget.n_rungs if self.posterior.heatable else 1
        places = [
            [
                {"states": at["states"][:n_rungs], "gaps": at["gaps"][: n_rungs - 1]}
                for at in chain
            ]
            for chain in stored["places"]
        ]
        thin = budget.max_thin if self.hard else budget.first_thin
        return self._sample(places, budget.rest(0, _n_states(places)), thin)

    def _map(self, jobs: Sequence[Callable], title: str, steps: int) -> list[Any]:
        return run_jobs(
            jobs, n_jobs=self.n_jobs, verbose=self.verbose, title=title, steps=steps
        )

    def _search(self, restarts: Sequence[int], seed: Any) -> list[Mode]:
        seeds = zip(restarts, seed.spawn(len(restarts)), strict=True)
        jobs = [partial(self.jobs.find_mode, *each) for each in seeds]
        return self._map(jobs, "Restarts", 1) if jobs else []

    def _place(self, states: list[Any]) -> Place:
        return place_of(states, self.posterior.graph.n_nodes)

    def _deal(self, modes: list[Mode]) -> list[Mode]:
        """Give each chain the best of its own restarts; no two chains share one.

        A chain with none that comes near the best searches again from the kind of
        start that did best, with a seed of its own.
        """
        scores = [mode.score for mode in modes]
        self.best_restart = int(np.argmax(scores))
        hands = [modes[chain :: self.n_chains] for chain in range(self.n_chains)]
        poor = [
            hand
            for hand in hands
            if all(mode.score < max(scores) - landmarks.NEGLIGIBLE for mode in hand)
        ]
        further = self._search([self.best_restart] * len(poor), self.seed)
        for hand, mode in zip(poor, further, strict=True):
            hand.append(mode)
        return [max(hand, key=lambda mode: mode.score) for hand in hands]

    def _scout(self, modes: list[Mode]) -> list[State]:
        n_clusters = cluster_count(modes[self.best_restart].state, self.axes)
        if self.jobs.groups is None or n_clusters == 1:
            return []
        groups = dictionary.with_work(self.jobs.groups, _SCOUT_SWAPS * self._swap_work)
        scout = replace(self.jobs, groups=groups).scout
        seeds = self.seed.spawn(self.budget.n_scouts)
        jobs = [partial(scout, n_clusters, seed) for seed in seeds]
        return self._map(jobs, "Scouts", SCOUTING)

    def _mark(self, found: list[State]) -> bool:
        """Make landmarks of the best distinct partitions; tell whether any is new."""
        ranked = sorted(found, key=lambda state: -state["log_posterior"])
        before = self.landmarks
        self.landmarks = landmarks.distinct([state["labels"] for state in ranked])
        return not {id(each) for each in self.landmarks} <= set(map(id, before))

    def _make_groups(self) -> None:
        if not self.posterior.has_groups:
            return
        graph, rng = self.posterior.graph, np.random.default_rng(self.seed.spawn(1)[0])
        plan = effort.group_plan(self.posterior, self.hard)
        links = dictionary.undirected_links(graph)
        tight = (
            labels
            for _ in range(plan.n_hierarchies)
            for labels in dictionary.tight_partitions(links, plan.step, rng)
        )
        differing = dictionary.differences(links, self.landmarks, plan.n_pairs)
        groups = dictionary.make_groups(links, [differing, tight], rng)
        self._swap_work = plan.work
        groups = dictionary.with_work(groups, plan.work)
        self.jobs = replace(self.jobs, groups=groups, lazily=not self.hard)

    def _run(
        self, places: list[list[Place]], stint: Stint, title: str, retry: bool = False
    ) -> list[Run]:
        """Run every chain; with ``retry``, start the stuck ones again from a search."""
        steps = stint.n_warmup + stint.n_draws * stint.thin
        self.n_spent += steps
        if not self.budget.small and _n_states(places) > 1:
            self.jobs = replace(self.jobs, apart=self.posterior.graph.known is None)

        def run(places: list[list[Place]], title: str) -> list[Run]:
            seeds = zip(places, self.seed.spawn(len(places)), strict=True)
            jobs = [partial(self.jobs.run, chain, stint, seed) for chain, seed in seeds]
            return self._map(jobs, title, steps)

        runs = run(places, title)
        if retry and len(stuck := _stuck_chains(runs)):
            self.restarted = stuck
            modes = self._search([self.best_restart] * len(stuck), self.seed)
            again = run([[self._place([mode.state])] for mode in modes], "Stuck chains")
            for at, new in zip(stuck, again, strict=True):
                runs[at] = max(runs[at], new, key=lambda run: log_mass(run.draws))
        return runs

    def _align(self, runs: list[Run]) -> Agreement:
        """Align the chains, also for later jobs; return their disagreement."""
        chains = [run.draws for run in runs]
        counts = align_chains(chains, self.posterior.graph.known)
        if not chains[0].soft:
            reference = counts / counts.sum(axis=1, keepdims=True)
            self.jobs = replace(self.jobs, reference=reference.astype(np.float32))
        return label_agreement(chains)

    def _explore(self, places: list[list[Place]], may_clear: bool = False) -> Outcome:
        """Make each chain of several walkers, from searches of their own; sample.

        With ``may_clear``, the graph is easy after all if one mode stands alone.
        """
        budget, self.hard = self.budget, True
        self._make_groups()
        states = [chain[0]["states"][0] for chain in places]
        walkers = self._ladders(states) if budget.small else self._crowds(states)
        found = [each for chain in walkers for rungs in chain for each in rungs]
        found.sort(key=lambda each: -each.mass)
        partitions = [each.labels for each in found]
        self.landmarks = landmarks.distinct(partitions + self.landmarks)
        heads = [chain[0][0] for chain in walkers]
        self.hard = not (may_clear and landmarks.stands_alone(heads, found))
        self._make_groups()
        if not self.hard:
            self.jobs = replace(self.jobs, reference=None)
            places = [[self._place([head.state])] for head in heads]
            return self._sample(places, budget.rest(self.n_spent), budget.first_thin)
        places = [
            [self._place([each.state for each in rungs]) for rungs in chain]
            for chain in walkers
        ]
        stint = budget.tuning(self.n_spent, _n_states(places))
        runs = self._run(places, stint, "Warming up")
        thin = budget.thin_for(self._align(runs), stint.n_draws * stint.thin)
        assert self.jobs.groups is not None
        groups = dictionary.favouring(
            self.jobs.groups, np.sum([run.taken for run in runs], 0)
        )
        groups = dictionary.with_work(groups, self._swap_work)
        self.jobs = replace(self.jobs, groups=groups)
        places = [run.places for run in runs]
        n_warmup = budget.rest(self.n_spent, _n_states(places))
        return self._sample(places, n_warmup, max(thin, len(places[0][0]["states"])))

    def _ladders(self, states: list[State]) -> list[list[list[Candidate]]]:
        """Give each chain a few walkers, whose rungs are their heaviest candidates."""
        budget = self.budget
        n_rungs = budget.n_rungs if self.posterior.heatable else 1
        n_walkers = budget.n_walkers(self.n_chains, n_rungs)
        n_searches = budget.n_searches(n_walkers)
        n_tight = self._n_tight(effort.TIGHT_STARTS * n_searches)
        jobs = []
        for at, seed in enumerate(self.seed.spawn(self.n_chains * n_walkers)):
            chain, walker = divmod(at, n_walkers)
            own = [] if walker else [states[chain]]
            others = range(at * n_searches, (at + 1) * n_searches)
            restarts = [self.best_restart, *others][: n_searches - len(own)]
            jobs.append(partial(self.jobs.explore, restarts, own, n_tight, seed))
        found = self._map(jobs, "Exploring", (n_searches + n_tight) * SETTLING)
        self.n_spent += n_walkers * n_searches * effort.SEARCH_SWEEPS
        ladders = [
            [ranked[at % len(ranked)] for at in range(n_rungs)] for ranked in found
        ]
        return [ladders[at : at + n_walkers] for at in range(0, len(found), n_walkers)]

    def _crowds(self, states: list[State]) -> list[list[list[Candidate]]]:
        """Give each chain many walkers of one rung, as no ladder would join its modes.

        They are the heavier two thirds of its candidates, less any plainly poor ones.
        """
        n_walkers = self.budget.n_walkers(self.n_chains, 1)
        restarts, n_tight = [self.best_restart], self._n_tight(3 * n_walkers // 2 - 2)
        seeds = zip(states, self.seed.spawn(len(states)), strict=True)
        jobs = [
            partial(self.jobs.explore, restarts, [state], n_tight, seed)
            for state, seed in seeds
        ]
        steps = (2 + n_tight) * SETTLING
        self.n_spent += steps
        return [
            [[each] for each in landmarks.plausible(ranked[:n_walkers])]
            for ranked in self._map(jobs, "Exploring", steps)
        ]

    def _n_tight(self, wanted: int) -> int:
        """Return none if the user's labels are the start, or merging would be slow."""
        graph = self.posterior.graph
        guided = graph.known is not None or graph.start is not None
        slow = self.landmarks[0].max() >= MAX_CLUSTERS
        return 0 if guided or slow else max(wanted, 0)

    def _sample(
        self, places: list[list[Place]], n_warmup: int, thin: int, retry: bool = False
    ) -> Outcome:
        """Draw; if that falls short and there is room, call it warm-up and go on."""
        budget = self.budget
        stint = Stint(n_warmup, budget.n_draws, thin, self._stride(places))
        runs = self._run(places, stint, "Sampling", retry)
        agreement = self._align(runs)
        diagnostics = diagnose(
            [run.draws for run in runs], agreement.distance, self.restarted
        )
        apart = agreement.beyond(budget.target)
        drifting = set(diagnostics.unsettled) - {"labels"}
        # In a crowd, longer runs would not bring the walkers together.
        helps = (apart or drifting) and (budget.small or len(places[0]) == 1)
        more = budget.further_thin(thin, self.n_spent) if helps else None
        if more is None:
            n_warmup = self.n_spent - budget.n_draws * thin
            noisy = not agreement.beyond(0)
            return Outcome(
                runs, diagnostics, n_warmup, thin, self.landmarks, self.hard, noisy
            )
        places = [run.places for run in runs]
        # Free the draws before their replacements fill up.
        del runs
        if agreement.beyond(2 * budget.target) and budget.explores and not self.hard:
            return self._explore(places)
        if apart and not self.hard:
            self.hard = True
            self._make_groups()
        return self._sample(places, effort.RETUNING * _n_states(places), more)

    def _stride(self, places: list[list[Place]]) -> int:
        """Return the thinning at which the stored draws fit in working_memory."""
        state = places[0][0]["states"][0]
        draw_bytes = sum(np.asarray(value).nbytes for value in state.values())
        return stride_for(self.budget.n_draws, draw_bytes * self.n_chains)


def _n_states(places: list[list[Place]]) -> int:
    return max(sum(len(place["states"]) for place in chain) for chain in places)


def _stuck_chains(runs: list[Run]) -> np.ndarray:
    """Return the chains far below the best, both in log posterior and in mass."""
    traces = np.array([run.draws.log_posterior for run in runs])
    if traces.shape[1] < 10:
        # Too few draws to tell a low chain from the spread of single draws.
        return np.array([], dtype=np.intp)
    levels, masses = (
        traces.mean(axis=1),
        np.array([log_mass(run.draws) for run in runs]),
    )
    best = int(masses.argmax())
    shortfall = np.minimum(levels[best] - levels, masses[best] - masses)
    return np.flatnonzero(shortfall > max(landmarks.NEGLIGIBLE, 3 * traces[best].std()))
