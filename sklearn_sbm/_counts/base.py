"""The fit of a model whose posterior is exp(-description length)."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import Bunch, Tags, assert_all_finite

from .._core import warm_start
from .._core.base import BaseBlockmodel
from .._core.diagnostics import without_draws
from .._core.draws import stride_for
from .._core.parallel import checkpoint, run_jobs
from .._core.params import seed_sequence
from .._core.verdict import advise_longer
from .._network.graph import Graph
from .alignment import Alignment, numbered
from .chain import TUNING_PERIOD, Run, make_groups, run_chain
from .graph import CountGraph
from .problem import Draw, Problem

_AUTO_WARMUP = 200
# ``thin="auto"`` goes up to so many sweeps, and to fewer with the root of a sweep's
# work once that is above so many entries.
_MAX_THIN, _SMALL_WORK = 16, 6_000
# Each draw's counts are made anew from the edges, so links average over so many.
_N_LINK_DRAWS = 128


class CountsBlockmodel(BaseBlockmodel):
    """Runs restarts and chains, and sums them up at no cost in nodes times blocks."""

    _weighted = True

    @abstractmethod
    def _make_posterior(self, graph: Graph, rng: np.random.Generator) -> Any:
        """Return the `Problem`."""

    @abstractmethod
    def _set_parameters(self, posterior: Any, summary: Any) -> None:
        """Set the model's own attributes, given the `Draw` that ``labels_`` is from."""

    def _count_restarts(self, posterior: Problem) -> int:
        return posterior.suggest_restarts() if self.n_init == "auto" else self.n_init

    def _forget_fit(self) -> None:
        super()._forget_fit()
        self.__dict__.pop("_fitted_graph", None)

    def _check_size(self, n_nodes: int) -> None:
        """Take any graph: its blocks are never tabulated."""

    def _fit_graph(self, graph: Graph, earlier: dict[str, Any], **extras: Any) -> str:
        stored = earlier.get("_chains")
        signature = warm_start.signature(self, graph) if self.n_draws else {}
        n_fits = 0 if stored is None else stored["n_fits"]
        seeds = seed_sequence(self.random_state).spawn(3 + n_fits)
        rng = np.random.default_rng(seeds[0])
        problem = self._make_posterior(graph, rng)
        self._fixed_count = self.n_clusters is not None
        if stored is None:
            modes = self._search(problem, seeds[1])
            best, places = min(modes, key=problem.rank), self._deal(modes)
        else:
            warm_start.require_same(stored["signature"], signature)
            best, places = Draw(*stored["mode"]), [Draw(*x) for x in stored["places"]]
        if not self.n_draws:
            self._report_mode(problem, best)
            return ""

        groups = make_groups(problem.graph, [place.labels for place in places], rng)
        n_warmup = _AUTO_WARMUP if stored is None else TUNING_PERIOD
        n_warmup = n_warmup if self.n_warmup == "auto" else int(self.n_warmup)
        (n_stored, stride), n_spent = self._room(problem.graph.n_nodes), 0
        for thin in self._thinnings(problem.graph):
            # Free an earlier try's draws before their replacements fill up.
            self.posterior_samples_ = Bunch()
            stint = n_warmup, n_stored, thin * stride
            starts = zip(places, seeds[-1].spawn(len(places)), strict=True)
            jobs = [partial(run_chain, problem, groups, *stint, *at) for at in starts]
            runs = self._map(jobs, "Sampling", n_warmup + n_stored * thin * stride)
            places = [run.draw(-1) for run in runs]
            best = min(
                best, *(x.draw(x.lengths.argmin()) for x in runs), key=problem.rank
            )
            self._report_draws(problem, self._choose(problem, best, runs, rng), runs)
            self.diagnostics_.update(n_warmup=n_spent + n_warmup, thin=thin)
            if not self.diagnostics_.unsettled:
                break
            n_spent += n_warmup + n_stored * thin * stride
            n_warmup = TUNING_PERIOD
        self._chains = {
            "signature": signature,
            "n_fits": n_fits + 1,
            "mode": tuple(best),
            "places": [tuple(place) for place in places],
        }
        return advise_longer(thin)

    def _map(self, jobs: list, title: str, steps: int) -> list[Any]:
        return run_jobs(
            jobs, n_jobs=self.n_jobs, verbose=self.verbose, title=title, steps=steps
        )

    def _search(self, problem: Problem, seed: np.random.SeedSequence) -> list[Draw]:
        """Run the restarts, and at least one for each chain."""
        count = max(self._count_restarts(problem), self.n_chains * (self.n_draws > 0))
        jobs = [partial(_restart, problem, *x) for x in enumerate(seed.spawn(count))]
        return self._map(jobs, "Restarts", 1)

    def _deal(self, modes: list[Draw]) -> list[Draw]:
        """Give each chain the best of its own restarts."""
        hands = (modes[chain :: self.n_chains] for chain in range(self.n_chains))
        return [min(hand, key=_length) for hand in hands if hand]

    def _thinnings(self, graph: CountGraph) -> list[int]:
        """List the sweeps a draw to try, until the chains agree."""
        if self.thin != "auto":
            return [int(self.thin)]
        most = round(_MAX_THIN * min(_SMALL_WORK / graph.work, 1) ** 0.5)
        return [1, most] if most > 1 else [1]

    def _room(self, n_nodes: int) -> tuple[int, int]:
        """Return how many draws fit in working_memory, by chain, and their stride."""
        stride = stride_for(self.n_draws, 4 * n_nodes * self.n_chains)
        return self.n_draws // stride, stride

    def _choose(
        self,
        problem: Problem,
        best: Draw,
        runs: list[Run],
        rng: np.random.Generator,
    ) -> Draw:
        """Return the point estimate."""
        if self.point_estimate == "map":
            return best
        labels = Alignment(runs, best.labels, problem.known).estimate(
            self.point_estimate
        )
        return problem.complete(labels, rng)

    def _revise(self, problem: Problem, chosen: Draw) -> Draw:
        """Return what is to be reported in place of the point estimate."""
        return chosen

    def _align(self, problem: Problem, chosen: Draw, runs: list[Run]) -> Alignment:
        return Alignment(runs, numbered(chosen.labels, problem.known), problem.known)

    def _report_draws(self, problem: Problem, chosen: Draw, runs: list[Run]) -> None:
        """Set the results, and use the runs up."""
        aligned = self._report(problem, self._revise(problem, chosen), runs)
        self.diagnostics_ = aligned.diagnose()
        self.posterior_samples_ = aligned.stack()
        self.modes_ = aligned.modes(self.posterior_samples_, self.diagnostics_)

    def _report_mode(self, problem: Problem, mode: Draw) -> None:
        mode = self._revise(problem, mode)
        aligned = self._report(problem, mode, [Run.of(mode)])
        self._mode_draw = aligned.stack()
        self.posterior_samples_ = Bunch(
            **{
                name: np.empty((self.n_chains, 0, *value.shape[2:]), value.dtype)
                for name, value in self._mode_draw.items()
            }
        )
        self.diagnostics_ = without_draws(
            self.posterior_samples_, dict.fromkeys(aligned.traces, ())
        )
        self.modes_ = Bunch(labels=np.array([aligned.reference]), weights=np.ones(1))

    def _report(self, problem: Problem, chosen: Draw, runs: list[Run]) -> Alignment:
        aligned = self._align(problem, chosen, runs)
        self.labels_, self.membership_ = aligned.reference, aligned.membership()
        self.n_clusters_ = int(self.labels_.max()) + 1
        self.description_length_ = chosen.length
        counts = aligned.traces.n_clusters.ravel()
        self.n_clusters_proba_ = np.bincount(counts) / len(counts)
        self._set_parameters(problem, chosen)
        return aligned

    def _mean_proba(
        self, first: np.ndarray, second: np.ndarray, n_used: int | None = None
    ) -> np.ndarray:
        return super()._mean_proba(first, second, n_used or _N_LINK_DRAWS)

    def _check_finite(self, X: Any) -> None:
        """Refuse the values of an array before its shape, as scikit-learn expects."""
        if isinstance(X, np.ndarray) and X.dtype.kind == "f":
            self._refuse_unobserved(np.isnan(X).sum())
            assert_all_finite(X, input_name="X")

    def _refuse_unobserved(self, n_pairs: int) -> None:
        if n_pairs:
            raise ValueError(
                f"X contains NaN, and {type(self).__name__} has no unobserved pairs: "
                "it describes exact counts. Set them to 0 with numpy.nan_to_num, "
                "which suits a sparse graph, or use PoissonSBM."
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = False
        return tags


def _length(draw: Draw) -> float:
    return draw.length


def _restart(problem: Problem, restart: int, seed: np.random.SeedSequence) -> Draw:
    mode = problem.find_mode(restart, np.random.default_rng(seed))
    checkpoint(progress=1)
    return mode
