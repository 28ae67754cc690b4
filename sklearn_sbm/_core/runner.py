"""Restarts, then chains from the best of their modes."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn import get_config

from .draws import Draws, copy_state
from .model import Axes, Mode, Posterior, State
from .parallel import checkpoint, run_jobs

# A chain may never leave its mode, and counts as much as any other. So chains start
# only from modes that are within these nats of the best.
_COMPARABLE = 3.0
# A chain so many nats below the best is in no place that holds posterior mass.
_NEGLIGIBLE = 10.0


class ChainResult(NamedTuple):
    """What one chain sends back."""

    draws: Draws
    report: dict[str, Any]


@dataclass(frozen=True)
class Runner:
    """Runs the jobs of one fit. Each is a function of the posterior and its seed."""

    posterior: Posterior
    axes: Axes
    n_init: int
    n_chains: int
    n_warmup: int
    n_draws: int
    thin: int
    n_jobs: int | None
    verbose: int

    def find_modes(self, seed: np.random.SeedSequence) -> list[Mode]:
        """Run the restarts; return the modes worth starting from, the best first."""
        jobs = [
            partial(_find_mode, self.posterior, restart, child)
            for restart, child in enumerate(seed.spawn(self.n_init))
        ]
        modes = run_jobs(
            jobs, n_jobs=self.n_jobs, verbose=self.verbose, title="Restarts", steps=1
        )
        modes.sort(key=lambda mode: -mode.score)
        near = [mode for mode in modes[1:] if mode.score > modes[0].score - _COMPARABLE]
        return [modes[0], *near]

    def run_chains(
        self, modes: list[Mode], seed: np.random.SeedSequence
    ) -> tuple[list[ChainResult], np.ndarray]:
        """Run the chains; also return which were stuck, and so were run again.

        A stuck chain restarts from the best chain's best draw, with a new seed.
        """
        stride = self._stride(modes[0].state)
        starts = [modes[chain % len(modes)].state for chain in range(self.n_chains)]
        results = self._run(starts, stride, seed, "Sampling")
        best, stuck = _stuck_chains([result.draws for result in results])
        if len(stuck):
            starts = [results[best].draws.best] * len(stuck)
            # Free the stuck chains' draws before their replacements fill up.
            kept = {at: result for at, result in enumerate(results) if at not in stuck}
            del results
            rerun = self._run(starts, stride, seed, "Stuck chains")
            kept.update(zip(stuck.tolist(), rerun, strict=True))
            results = [kept[at] for at in range(self.n_chains)]
        return results, stuck

    def _stride(self, state: State) -> int:
        """Return the thinning at which the stored draws fit in working_memory."""
        draw_bytes = sum(np.asarray(value).nbytes for value in state.values())
        room = get_config()["working_memory"] * 2**20 / (draw_bytes * self.n_chains)
        return math.ceil(self.n_draws / max(math.floor(room), 1))

    def _run(
        self, starts: list[State], stride: int, seed: np.random.SeedSequence, title: str
    ) -> list[ChainResult]:
        jobs = [
            partial(self._run_chain, start, stride, child)
            for start, child in zip(starts, seed.spawn(len(starts)), strict=True)
        ]
        steps = self.n_warmup + self.n_draws * self.thin
        return run_jobs(
            jobs, n_jobs=self.n_jobs, verbose=self.verbose, title=title, steps=steps
        )

    def _run_chain(
        self, start: State, stride: int, seed: np.random.SeedSequence
    ) -> ChainResult:
        chain = self.posterior.start_chain(
            copy_state(start), np.random.default_rng(seed)
        )
        for _ in range(self.n_warmup):
            chain.sweep(warmup=True)
            checkpoint(progress=1)
            if chain.finished():
                break
        draws = Draws(copy_state(chain.state()), self.axes, self.n_draws, stride)
        for _ in range(self.n_draws):
            for _ in range(self.thin):
                chain.sweep(warmup=False)
                checkpoint(progress=1)
            draws.add(chain.state())
        return ChainResult(draws, chain.report())


def _find_mode(
    posterior: Posterior, restart: int, seed: np.random.SeedSequence
) -> Mode:
    mode = posterior.find_mode(restart, np.random.default_rng(seed))
    checkpoint(progress=1)
    return mode


def _stuck_chains(chains: list[Draws]) -> tuple[int, np.ndarray]:
    """Return the best chain, and those whose log posterior stays far below its."""
    traces = np.array([chain.log_posterior for chain in chains])
    levels = traces.mean(axis=1)
    best = int(levels.argmax())
    if traces.shape[1] < 10:
        # Too few draws to tell a low chain from the spread of single draws.
        return best, np.array([], dtype=np.intp)
    tolerance = max(_NEGLIGIBLE, 3 * traces[best].std())
    return best, np.flatnonzero(levels < levels[best] - tolerance)
