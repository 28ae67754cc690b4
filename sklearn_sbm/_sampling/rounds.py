"""How long each round is, and what it tries."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .model import Posterior
from .run import COOLING, Spread, Stint

#: Fewer runs agree too often by chance. Ladders need half as many, and pools more.
_MIN_RUNS, _MIN_POOLED = 8, 12
#: The scans of each run in the first round. The first quarter of a trial adapts.
_FIRST_SCANS = 64
#: Runs that stay apart come no closer with time, so those of a pool are shorter.
_POOL_SCANS = 32
_N_RUNGS = 4
#: By default, a fit may make so many sweeps over their cost to the power of 2/3.
_BUDGET = 6e6
#: The budget is for this tolerance, and grows at most so many times for a lower one.
_USUAL_TOLERANCE, _MAX_STRETCH = 0.1, 16
#: Runs are apart if their barrier is above this share of the tolerance.
_APART = 0.5
#: They are pooled if they still are after the first share of the budget, or after the
#: second if each ladder makes a round trip, on average.
_MIXING_SHARES = 0.18, 0.6
#: A pool grows to bring its error to this share of the tolerance.
_AIM = 0.85
#: A trial may drop the lightest of its runs, down to this share.
KEPT_SHARE = 0.85
#: Aligning runs takes memory in the square of all their clusters.
_MAX_CLUSTERS = 2048
#: The sweeps that a new replica costs.
START_COST = 2 * len(COOLING)


class Round(NamedTuple):
    """The runs of each chain, and the scans and rungs of each run."""

    n_runs: int
    n_scans: int
    n_rungs: int = 1
    #: Whether the draws are kept; if not, the round is a trial and part of the warm-up.
    keeps: bool = False
    #: Whether the runs have given up on agreeing.
    pools: bool = False


class Progress(NamedTuple):
    """Where a fit stands after a round."""

    spread: Spread
    #: The runs of each chain that are worth going on with.
    n_runs: int
    n_round_trips: int
    #: The scans of warm-up, and all sweeps, of all chains together.
    n_warmup: int
    n_sweeps: float
    #: The least error of the draws that an earlier round kept.
    least_error: float


def is_pooled(spread: Spread, tolerance: float) -> bool:
    """Tell whether the runs stay apart, each in modes of its own."""
    return bool(spread.barrier > _APART * tolerance)


@dataclass(frozen=True)
class Schedule:
    """The user's settings, with None for "auto", and the rounds that they lead to."""

    posterior: Posterior
    n_clusters: int
    n_chains: int
    n_warmup: int | None
    n_draws: int
    thin: int | None
    tolerance: float

    @property
    def budget(self) -> float:
        """The most sweeps of a fit. Who asks for more draws, or less error, waits."""
        n_draws, posterior = self.n_chains * self.n_draws, self.posterior
        usual = _BUDGET * posterior.sweep_cost ** (-2 / 3) / posterior.usual_draws
        stretch = min(max(_USUAL_TOLERANCE / self.tolerance, 1) ** 2, _MAX_STRETCH)
        asked = self.n_chains * (self.n_warmup or 0) + n_draws * (self.thin or 1)
        return stretch * (usual * n_draws + asked)

    @property
    def least_sweeps(self) -> float:
        """About what a fit takes whose first trial succeeds."""
        return _MIN_RUNS * (START_COST + _FIRST_SCANS) + self.n_chains * self.n_draws

    @property
    def most_runs(self) -> int:
        """The most runs of a chain. Each half of each needs a few draws."""
        room = _MAX_CLUSTERS // (self.n_chains * self.n_clusters)
        return (
            max(min(self.n_draws // 4, room), 1) if self.posterior.quick_starts else 1
        )

    def first(self, n_runs: int | None = None) -> Round:
        """Return a short trial, unless starts are dear or the warm-up has no room."""
        if not self.posterior.quick_starts:
            return Round(1, 0, keeps=True)
        if n_runs is None:
            n_runs = math.ceil(_MIN_RUNS / self.n_chains)
            if self.n_warmup is not None:
                n_runs = min(n_runs, max(self.n_warmup // _FIRST_SCANS, 1))
        trial = Round(min(n_runs, self.most_runs), _FIRST_SCANS)
        return trial if self._has_room(trial, 0) else Round(trial.n_runs, 0, keeps=True)

    def after(self, last: Round, progress: Progress) -> Round | None:
        """Return the next round, or None to stop.

        Runs that agree keep their draws, and get longer while that lowers the error.
        Runs that stay apart get rungs. If that is dear for the round trips it brings,
        they are pooled, with more runs.
        """
        error, apart = progress.spread.error, is_pooled(progress.spread, self.tolerance)
        precise = not error > self.tolerance
        end = None if last.keeps else last._replace(n_runs=progress.n_runs, keeps=True)
        many = last.pools and self.n_chains * progress.n_runs >= _MIN_RUNS
        if precise and (last.keeps or many or not apart):
            return end
        longer = last._replace(n_scans=2 * self._length(last))
        if not (apart or last.pools) or (self.most_runs == 1 and last.keeps):
            stuck = progress.spread.barrier > self.tolerance
            if end or stuck or error >= progress.least_error:
                return end
            return self._affordable([longer], last, progress)

        if not last.pools:
            trial = longer._replace(keeps=False)
            if self.posterior.heatable:
                n_runs = min(math.ceil(_MIN_RUNS / 2 / self.n_chains), last.n_runs)
                trial = trial._replace(n_runs=n_runs, n_rungs=_N_RUNGS)
            cost = progress.n_sweeps + self._sweeps(trial, last)
            # The further apart runs are, the less likely is this round to join them.
            cost *= max(progress.spread.barrier / _USUAL_TOLERANCE, 1)
            mixes = progress.n_round_trips >= self.n_chains * last.n_runs
            share = _MIXING_SHARES[mixes]
            if cost <= share * self.budget and self._has_room(trial, progress.n_warmup):
                return trial

        # The error of a pool falls with the root of its runs.
        needed = progress.n_runs * (error / (_AIM * self.tolerance)) ** 2
        wanted = np.clip(needed / KEPT_SHARE, 2 * progress.n_runs, 6 * progress.n_runs)
        if precise:
            wanted = _MIN_POOLED / self.n_chains
        most = min(math.ceil(wanted), self.most_runs)
        counts = range(most, min(progress.n_runs * 3 // 2, most - 1), -1)
        pools = [Round(count, _POOL_SCANS, pools=True) for count in counts]
        end = end and end._replace(n_rungs=1, pools=True)
        if most <= progress.n_runs:
            return end
        return self._affordable(pools, last, progress) or end

    def stints(self, plan: Round, n_warmup: int) -> list[Stint]:
        """Share a round among all runs, after so many scans of warm-up in all."""
        n_runs = self.n_chains * plan.n_runs
        if not plan.keeps:
            thin = max(plan.n_scans // _FIRST_SCANS, 1)
            n_draws = 3 * min(plan.n_scans, _FIRST_SCANS) // 4
            return [Stint(plan.n_scans - n_draws * thin, n_draws, thin)] * n_runs
        left = n_runs * max(plan.n_scans // 16, self.posterior.least_warmup)
        if self.n_warmup is not None:
            left = self.n_chains * self.n_warmup - n_warmup
        stints = []
        for at in range(n_runs):
            turn = at // self.n_chains
            first, stop = (x * self.n_draws // plan.n_runs for x in (turn, turn + 1))
            stints.append(
                Stint((left + at) // n_runs, stop - first, self._thin(plan), first)
            )
        return stints

    def _affordable(
        self, plans: list[Round], last: Round, progress: Progress
    ) -> Round | None:
        """Return the first of some rounds that leaves enough to keep draws after it."""
        for plan in plans:
            cost = self._sweeps(plan, last)
            if plan.keeps:
                possible = self.thin is None or self.n_warmup is None
            else:
                possible = self._has_room(plan, progress.n_warmup)
                cost += self._sweeps(plan._replace(keeps=True), plan)
            if possible and progress.n_sweeps + cost <= self.budget:
                return plan
        return None

    def _thin(self, plan: Round) -> int:
        """Keep draws for as long as the trial before watched them."""
        scans = 3 * plan.n_runs * plan.n_scans / 4
        return self.thin or max(round(scans / self.n_draws), 1)

    def _length(self, plan: Round) -> int:
        """Return the scans of each run, which keeping the draws may have lengthened."""
        kept = plan.keeps * self.n_draws * self._thin(plan) * 4 / (3 * plan.n_runs)
        return max(plan.n_scans, math.ceil(kept))

    def _sweeps(self, plan: Round, last: Round) -> float:
        """Count a round's sweeps. A pool's trial is only of the runs that it adds."""
        n_new = max(plan.n_runs * plan.n_rungs - last.n_runs * last.n_rungs, 0)
        n_scans = plan.n_scans * (n_new if plan.pools else plan.n_runs)
        if plan.keeps:
            n_scans = max(
                self.n_draws * self._thin(plan), plan.n_runs * plan.n_scans * 3 // 4
            )
        return self.n_chains * (START_COST * n_new + n_scans * min(plan.n_rungs, 2))

    def _has_room(self, trial: Round, n_warmup: int) -> bool:
        n_scans = n_warmup + self.n_chains * trial.n_runs * trial.n_scans
        return self.n_warmup is None or n_scans <= self.n_chains * self.n_warmup
