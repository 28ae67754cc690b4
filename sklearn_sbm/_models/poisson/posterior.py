"""The Poisson blockmodel bound to a graph: what each restart and chain does.

A sweep redraws each label with theta integrated out, and then omega. A node that is a
large part of its block gets a Gibbs draw with omega integrated out too. The others get
a proposal from an approximate conditional, or a neighbour's block, and an exact test.
"""

import numpy as np

from ..._network.graph import Graph
from ..._sampling.model import Mode, Posterior, State
from ..._search.labels import compress
from ..._search.starts import random_labels
from .chain import PoissonChain
from .hidden import HiddenEdges
from .multigraph import Multigraph
from .partition import Partition
from .scores import log_posterior
from .search import Search, heavy_degree
from .sweeps import gibbs_sweep
from .unobserved import Imputer

#: ``search="auto"`` takes Kernighan-Lin while nodes times entries is below this.
_KERNIGHAN_LIN_WORK = 200_000
#: ``n_init="auto"`` restarts until one sweep of each has covered so many entries.
_RESTART_WORK = 400_000
# The sweeps in which the other nodes adjust to those whose blocks are known.
_GUIDED_SWEEPS = 28


class PoissonPosterior(Posterior):
    """The model, with ``n_blocks=None`` if the search is to choose that number."""

    quick_starts = True

    def __init__(
        self,
        graph: Graph,
        n_blocks: int | None,
        corrected: bool,
        search: str,
        init: np.ndarray | None = None,
    ) -> None:
        self.graph = graph
        self.n_blocks = self.n_clusters = n_blocks
        self.heatable = not graph.missing.nnz
        self.init = init
        self.multigraph = Multigraph.of(graph, corrected)
        self.hidden = HiddenEdges(graph, self.multigraph, n_blocks is None)
        #: The cost of one sweep, in stored entries.
        self.work = self.multigraph.n_entries + graph.missing.nnz + 4 * graph.n_nodes
        self.swap_work = self.work + 700
        self.sweep_cost = self.swap_work + 5 * (n_blocks or 1) ** 2
        if search == "auto":
            small = graph.n_nodes * self.work <= _KERNIGHAN_LIN_WORK
            search = "kernighan-lin" if small else "multilevel"
        self.method = search
        self._by_passes = search == "kernighan-lin"

    def suggest_restarts(self) -> int:
        """Return many restarts where they are cheap, and one on a large graph."""
        if self.init is not None or self.n_blocks == 1:
            return 1
        if self.n_blocks is None and self.multigraph.countable:
            # The sparse engine makes several attempts of its own where they are cheap.
            return 1
        work = self.work * (1 + (self.n_blocks or 40) / 20)
        if self._by_passes and self.n_blocks:
            # Ten is the paper's number.
            return int(
                np.clip(10 * _RESTART_WORK / (work * self.graph.n_nodes), 10, 32)
            )
        return int(np.clip(_RESTART_WORK / work, 1, 8))

    def search(self, restart: int, rng: np.random.Generator) -> Mode:
        """Search from one start; restart 0 begins at ``init`` if there is one."""
        hidden, labels = self.hidden, np.zeros(self.graph.n_nodes, dtype=np.int32)
        if self.n_blocks != 1:
            init = self.init if restart == 0 else None
            if self.n_blocks is None:
                labels = self._choose_blocks(init, restart, rng)
                search = Search(hidden.complete(labels), int(labels.max()) + 1, rng)
            else:
                graph = hidden.complete(labels if init is None else init)
                search = Search(graph, self.n_blocks, rng)
                labels = self._start(search, init, restart)
            refine = search.kernighan_lin if self._by_passes else search.polish
            labels = refine(labels).labels
            if hidden.unobserved.size:
                labels = hidden.climb(labels, rng)
            if self.multigraph.corrected:
                labels = self._gather_isolated(labels)
        return self._mode(labels)

    def climb_from(self, labels: np.ndarray, rng: np.random.Generator) -> Mode:
        """Raise the likelihood; with known labels, the posterior."""
        hidden, n_blocks = self.hidden, int(labels.max()) + 1
        if self.graph.known is not None:
            labels = self._cool(labels, rng)
        elif self.n_blocks is None:
            labels = self._choose_blocks(labels, 0, rng)
        else:
            labels = (
                Search(hidden.complete(labels), n_blocks, rng).polish(labels).labels
            )
        return self._mode(labels)

    def state_at(self, labels: np.ndarray, rng: np.random.Generator) -> State:
        """Return the labels, which are all that a chain needs."""
        return {"labels": labels}

    def _cool(self, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Sample the labels that are not known, then freeze them."""
        graph, n_blocks = self.hidden.complete(labels), int(labels.max()) + 1
        state = Partition(graph, labels, n_blocks, posterior=True)
        nodes = np.flatnonzero(self.graph.free).astype(np.int32)
        heavy = heavy_degree(graph.n_edges, n_blocks)
        for beta in [1] * _GUIDED_SWEEPS + [3, 100] if n_blocks > 1 else []:
            gibbs_sweep(state, nodes, heavy, rng, beta)
        return state.labels

    def _mode(self, labels: np.ndarray) -> Mode:
        rates, partition = self.hidden.rates(labels), self.hidden.partition(labels)
        omega, sizes = rates.omega, partition.block_sizes
        state = {
            "labels": partition.labels,
            "omega": omega
            if self.multigraph.corrected
            else omega / np.outer(sizes, sizes),
            "log_posterior": log_posterior(partition),
        }
        score = rates.log_likelihood if self.n_blocks else -self.hidden.length(labels)
        return Mode(state, score)

    def _start(
        self, search: Search, init: np.ndarray | None, restart: int
    ) -> np.ndarray:
        if not self._by_passes:
            return search.multilevel(init, restart)
        if init is not None:
            return init
        # The paper's starts are all random. One in eight is informed here.
        informed, remainder = divmod(restart, 8)
        if remainder == 0:
            return search.multilevel(None, informed)
        return random_labels(self.graph.n_nodes, self.n_blocks or 1, search.rng)

    def _choose_blocks(
        self, init: np.ndarray | None, restart: int, rng: np.random.Generator
    ) -> np.ndarray:
        search = Search(self.multigraph, None, rng)
        return self.hidden.revise_count(search.multilevel(init, restart), search)

    def _gather_isolated(self, labels: np.ndarray) -> np.ndarray:
        """Put nodes without edges, which (23) ignores, in the largest block."""
        isolated = ~self.multigraph.degrees.any(axis=0)
        sizes = np.bincount(labels[~isolated], minlength=labels.max() + 1)
        labels = labels.copy()
        labels[isolated & (sizes[labels] > 0)] = sizes.argmax()
        return labels

    def chain(self, state: State, rng: np.random.Generator) -> PoissonChain:
        """Start at the state's labels, and keep their number of blocks."""
        labels, graph, pairs = state["labels"], self.multigraph, self.hidden.unobserved
        if not pairs.size:
            return PoissonChain(graph, labels, self.graph.free, rng, graph.n_edges)
        impute = Imputer(graph, pairs, self.hidden.rates(labels), rng)
        return PoissonChain(
            impute.graph, labels, self.graph.free, rng, graph.n_edges, impute
        )

    def choose_map(self, mode: State, best_draw: State) -> State:
        """Climb from the best draw too, and report it if it beats the search."""
        rival = self.climb_from(compress(best_draw["labels"]), np.random.default_rng(0))
        wins = rival.score > self._mode(mode["labels"]).score + 1e-6
        same_count = rival.state["labels"].max() == mode["labels"].max()
        return rival.state if wins and same_count else mode
