"""The Poisson blockmodel bound to a graph: what each restart and chain does."""

import numpy as np

from .._core.graph import Graph
from .._core.model import Mode, Posterior, State
from .._core.starts import random_labels
from .chain import PoissonChain, make_state
from .hidden import HiddenEdges
from .multigraph import Multigraph
from .partition import Partition
from .search import Search

#: ``search="auto"`` takes Kernighan-Lin while nodes times entries is below this.
_KERNIGHAN_LIN_WORK = 200_000


class PoissonPosterior(Posterior):
    """The model, with ``n_blocks=None`` if the search is to choose that number."""

    def __init__(
        self,
        graph: Graph,
        n_blocks: int | None,
        corrected: bool,
        search: str,
        init: np.ndarray | None = None,
    ) -> None:
        self.graph = graph
        self.n_blocks = n_blocks
        self.init = init
        self.multigraph = Multigraph.of(graph, corrected)
        self.hidden = HiddenEdges(graph, self.multigraph, n_blocks is None)
        #: The cost of one sweep, in stored entries.
        self.work = self.multigraph.n_entries + graph.missing.nnz + 4 * graph.n_nodes
        if search == "auto":
            small = graph.n_nodes * self.work <= _KERNIGHAN_LIN_WORK
            search = "kernighan-lin" if small else "multilevel"
        self.search = search

    def suggest_restarts(self) -> int:
        """Return many restarts where they are cheap, and one on a large graph."""
        if self.init is not None or self.n_blocks == 1:
            return 1
        most = 32 if self.search == "kernighan-lin" and self.n_blocks else 8
        least = 10 if self.search == "kernighan-lin" and self.n_blocks else 1
        work = self.work * (1 + (self.n_blocks or 10) / 20)
        if self.search == "kernighan-lin":
            work *= self.graph.n_nodes / 10
        return int(np.clip(400_000 / work, min(least, most), most))

    def find_mode(self, restart: int, rng: np.random.Generator) -> Mode:
        """Search from one start; restart 0 begins at ``init`` if there is one."""
        hidden, labels = self.hidden, np.zeros(self.graph.n_nodes, dtype=np.int32)
        if self.n_blocks != 1:
            labels = self._search(hidden.complete(labels), restart, rng)
            if hidden.unobserved.size:
                labels = hidden.climb(labels, rng)
            labels = self._gather_isolated(labels)
        rates = hidden.rates(labels)
        state = make_state(hidden.partition(labels), rates.omega)
        score = rates.log_likelihood if self.n_blocks else -hidden.length(labels)
        return Mode(state, score)

    def _search(
        self, graph: Multigraph, restart: int, rng: np.random.Generator
    ) -> np.ndarray:
        search = Search(graph, self.n_blocks, rng)
        by_passes = self.search == "kernighan-lin"
        given = self.init if restart == 0 else None
        if self.n_blocks and by_passes and given is not None:
            labels = given
        elif self.n_blocks and by_passes and restart % 8:
            labels = random_labels(graph.n_nodes, self.n_blocks, rng)
        else:
            state: Partition
            if given is None:
                state = search.start(
                    restart // 8 if self.n_blocks and by_passes else restart
                )
            else:
                state = search.reduce(search.settle(given, 20))
            labels = search.improve(state).labels
        if not self.n_blocks:
            labels = self.hidden.prune(labels, search)
            search = Search(graph, int(labels.max()) + 1, rng)
        return (search.kernighan_lin if by_passes else search.polish)(labels).labels

    def _gather_isolated(self, labels: np.ndarray) -> np.ndarray:
        """Put nodes without edges, which (23) ignores, in the largest block."""
        isolated = ~self.multigraph.degrees.any(axis=0)
        sizes = np.bincount(labels[~isolated], minlength=labels.max() + 1)
        if not self.multigraph.corrected:
            return labels
        return np.where(isolated & (sizes[labels] > 0), sizes.argmax(), labels).astype(
            np.int32
        )

    def start_chain(self, state: State, rng: np.random.Generator) -> PoissonChain:
        """Start at the state's labels, and keep their number of blocks."""
        start = self.hidden.rates(state["labels"])
        return PoissonChain(self.multigraph, self.hidden.unobserved, start, rng)

    def choose_map(self, mode: State, best_draw: State) -> State:
        """Report the search's partition, whatever the chains have visited."""
        return mode
