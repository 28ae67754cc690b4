"""The run loop: rounds that grow until another seed would give the same answer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import erfinv

from .._search.labels import count_moved
from .._search.tight import tight_partitions
from .groups import differences, distinct, make_groups, with_work
from .model import Mode, State
from .rounds import KEPT_SHARE, START_COST, Progress, Round, Schedule, is_pooled
from .run import Moves, Observer, Run, Spread, Stint
from .starts import Start, further_start

Map: TypeAlias = Callable[[Sequence[Callable[[], Any]], str, int], list[Any]]
"""Runs jobs, given a title and the steps of each, and returns their results."""

#: A region so many nats below the best holds no posterior mass.
_NEGLIGIBLE = 10.0
#: The search ranks modes too roughly to rule out one that loses less than this for each
#: node on which it differs. Joining two clear blocks loses several nats a node.
_RIVAL_LOSS = 0.5
#: Runs are in one mode if they differ on at most this share of the nodes.
_SAME_MODE = 0.05
#: The share of its swaps that a model makes until a round has failed.
_LIGHT_SWAPS = 0.3
#: The tries at tight groups that are kept.
_N_HIERARCHIES = 2
#: The runs of a fit share their groups and kinds of start, so seeds differ a bit more
#: than runs do. And runs that were apart may now agree by luck, as if so many more had
#: stayed elsewhere. Both are set on real networks; see benchmarks/accuracy_corpus.py.
_SHARING, _LUCK = 1.1, 1.5
#: Rungs are spaced to refuse this share of exchanges, by at most this much of log beta.
_REJECTION, _MAX_GAP = 0.6, 0.35


class Outcome(NamedTuple):
    """The last round of a fit."""

    #: The chains take these in turn.
    runs: list[Run]
    progress: Progress
    pooled: bool
    #: The scans of each chain before its kept draws, and between them.
    n_warmup: int
    thin: int
    #: The chains that lost a run in a poor mode.
    restarted: np.ndarray

    def report(self) -> dict[str, Any]:
        """Return what ``diagnostics_`` says of the run loop."""
        return {
            "membership_error": self.progress.spread.error,
            "pooled": self.pooled,
            "n_runs": self.progress.n_runs,
            "n_warmup": self.n_warmup,
            "thin": self.thin,
            "restarted_chains": self.restarted,
        }


class Sampler:
    """Seeds are spawned in order, so no result depends on how the jobs are run."""

    def __init__(
        self,
        schedule: Schedule,
        observer: Observer,
        run_jobs: Map,
        seed: np.random.SeedSequence,
    ) -> None:
        self.schedule, self.posterior = schedule, schedule.posterior
        self.observer, self.run_jobs, self.seed = observer, run_jobs, seed
        self.moves = Moves(self.posterior, schedule.n_clusters, np.ones(1))
        self.rng = np.random.default_rng(seed.spawn(1)[0])
        self.tight: list[list[np.ndarray]] = []
        self.modes: list[np.ndarray] = []
        self.numbers = count()
        self.restarted: set[int] = set()

    def start(self, starts: Sequence[Start], modes: Sequence[Mode]) -> Outcome:
        """Run from the best modes of the search, and from further starts."""
        plan, self.numbers = self.schedule.first(), count(len(modes))
        order = np.argsort([-mode.score for mode in modes], kind="stable")
        if self.posterior.quick_starts:
            # Restarts of one kind tend to agree, whatever else there is to find.
            order = order[: max(self.schedule.n_chains * plan.n_runs // 2, 1)]
        return self._loop([Run([modes[at].state], starts[at]) for at in order], plan)

    def resume(self, states: Sequence[State]) -> Outcome:
        """Go on from where the runs of an earlier fit ended."""
        plan = self.schedule.first(len(states) // self.schedule.n_chains)
        return self._loop([Run([state], self._further()) for state in states], plan)

    def _loop(self, runs: list[Run], plan: Round) -> Outcome:
        schedule, n_chains = self.schedule, self.schedule.n_chains
        self._collect_groups([run.states[0]["labels"] for run in runs], _LIGHT_SWAPS)
        runs = self._regroup(runs, plan, [])
        n_warmup, n_sweeps, widest, least_error = 0, 0.0, 0.0, np.inf
        while True:
            stints = schedule.stints(plan, n_warmup)
            n_starts = sum(not isinstance(x, dict) for run in runs for x in run.states)
            done, n_scans = self._advance(runs, stints, plan)
            n_sweeps += START_COST * n_starts + n_scans * min(plan.n_rungs, 2)
            ranked = done if plan.keeps else self._select(done)
            judged = ranked[: len(ranked) // n_chains * n_chains]
            # A warm-up of the user's own length must not grow by a failed try's draws.
            undone = plan.keeps and schedule.n_warmup is not None
            error, barrier = self.observer.compare([run.draws for run in judged])
            error = np.hypot(_SHARING * error, _LUCK * widest / len(judged))
            widest = max(widest, 0 if plan.keeps else barrier)
            progress = Progress(
                Spread(float(error), barrier),
                len(judged) // n_chains,
                sum(run.n_round_trips for run in done),
                n_warmup + (0 if undone else n_scans),
                n_sweeps,
                least_error,
            )
            least_error = min(least_error, error if plan.keeps else np.inf)
            if (following := schedule.after(plan, progress)) is None:
                break
            ranked = self._select(done) if plan.keeps else ranked
            if plan.keeps or not following.keeps:
                self._collect_groups([run.draws.labels for run in ranked], 1)
            self._space_rungs(following.n_rungs, done)
            # A pool's trial keeps what it knows of its runs, and tries only new ones.
            adds = following.pools and plan.n_rungs == 1
            if plan.keeps or following.keeps or not adds:
                ranked = [run._replace(draws=None) for run in ranked]
            runs = self._regroup(runs if undone else ranked, following, ranked)
            plan, n_warmup = following, progress.n_warmup
            # Free the draws before their replacements fill up.
            del done, judged
        return Outcome(
            done,
            progress,
            is_pooled(progress.spread, schedule.tolerance),
            (n_warmup + sum(stint.n_warmup for stint in stints)) // n_chains,
            stints[0].thin,
            np.array(sorted(self.restarted), dtype=np.intp),
        )

    def _advance(
        self, runs: list[Run], stints: list[Stint], plan: Round
    ) -> tuple[list[Run], int]:
        """Run those that have no draws yet; return all, and the scans that it took."""
        due = [at for at, run in enumerate(runs) if run.draws is None]
        jobs = [
            partial(self.moves.advance, self.observer, runs[at], stints[at], seed)
            for at, seed in zip(due, self.seed.spawn(len(due)), strict=True)
        ]
        n_scans = sum(stints[at].n_scans for at in due)
        title = "Sampling" if plan.keeps else "Warming up"
        done = dict(zip(due, self.run_jobs(jobs, title, n_scans), strict=True))
        return [done.get(at, run) for at, run in enumerate(runs)], n_scans

    def _select(self, runs: list[Run]) -> list[Run]:
        """Rank the runs by mass, and drop those in poor modes.

        A mode's log mass lies between its mean log posterior and that plus the entropy
        of its memberships, so a run is light only if it falls short in both. All light
        runs go if the best mode was found twice. If not, it may be one among very many,
        and only the lightest go, and those too light to be its rivals.
        """
        if len(runs) <= (least := max(self.schedule.n_chains, 2)):
            return runs
        levels = np.array([run.draws.log_posterior.mean() for run in runs])
        masses = levels + [run.draws.entropy for run in runs]
        top, *others = np.argsort(-levels - masses, kind="stable").tolist()
        margins = np.minimum(levels[top] - levels, masses[top] - masses)
        margins -= _NEGLIGIBLE + runs[top].draws.log_posterior.std()
        central = runs[top].draws.labels
        moved = {at: count_moved(runs[at].draws.labels, central) for at in others}
        twice = any(
            margins[at] <= 0 and moved[at] <= _SAME_MODE * len(central) for at in others
        )
        kept = [top, *others]
        for at in others[::-1]:
            surplus = twice or len(kept) > max(KEPT_SHARE * len(runs), 4)
            if (
                margins[at] > (0 if surplus else _RIVAL_LOSS * moved[at])
                and len(kept) > least
            ):
                kept.remove(at)
                self.restarted.add(at % self.schedule.n_chains)
        return [runs[at] for at in kept]

    def _regroup(self, runs: list[Run], plan: Round, ranked: list[Run]) -> list[Run]:
        """Deal the replicas, the best first, to the next round's runs and rungs.

        Half of any that are lacking begin as the better half of ``ranked`` did.
        """
        n_runs = self.schedule.n_chains * plan.n_runs
        if (
            len(runs) >= n_runs
            and all(len(x.states) == plan.n_rungs for x in runs)
            and plan.n_rungs > 1
        ):
            return runs[:n_runs]
        replicas = [run._replace(states=run.states[:1]) for run in runs]
        replicas += [Run([x], run.start) for run in runs for x in run.states[1:]]
        better = [run.start for run in ranked[: (len(ranked) + 1) // 2]]
        # A restart costs as much as a run, which pays only if nothing else works.
        better = list(filter(callable, better)) or better
        for at in range(n_runs * plan.n_rungs - len(replicas)):
            proven = better and at % 2 == 0
            start = better[at // 2 % len(better)] if proven else self._further()
            replicas.append(Run([start], start))
        return [
            replicas[at]._replace(
                states=[x.states[0] for x in replicas[at::n_runs][: plan.n_rungs]]
            )
            for at in range(n_runs)
        ]

    def _further(self) -> Start:
        return further_start(self.posterior, next(self.numbers))

    def _collect_groups(self, modes: list[np.ndarray], share: float) -> None:
        """Swap where the best modes differ, and the tight groups of one more try.

        Runs that mix all centre on the heaviest mode, so the earlier ones are kept.
        """
        if not self.posterior.swap_work:
            return
        links = self.posterior.links()
        if len(self.tight) < _N_HIERARCHIES:
            self.tight.append(list(tight_partitions(links, 2, self.rng)))
        self.modes = distinct([*modes, *self.modes])
        families = [differences(links, self.modes), chain(*self.tight)]
        groups = make_groups(links, families, self.rng)
        self.moves = replace(
            self.moves, groups=with_work(groups, share * self.posterior.swap_work)
        )

    def _space_rungs(self, n_rungs: int, runs: list[Run]) -> None:
        """Give all pairs of rungs the same rate of rejection.

        Energies vary like the root of the nodes. If they are normal, that rate is the
        error function of a multiple of the gap.
        """
        betas = self.moves.betas
        gaps = np.full(n_rungs - 1, 1.5 / np.sqrt(self.posterior.graph.n_nodes))
        if len(betas) == n_rungs:
            rejection = np.mean([run.rejection for run in runs], axis=0).clip(0.3, 0.9)
            gaps = -np.diff(np.log(betas)) * erfinv(_REJECTION) / erfinv(rejection)
        betas = np.exp(-np.r_[0, np.cumsum(np.minimum(gaps, _MAX_GAP))])
        self.moves = replace(self.moves, betas=betas)
