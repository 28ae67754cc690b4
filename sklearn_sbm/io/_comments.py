"""What the comments of KONECT and SNAP declare of a list of edges."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from ._build import EdgeTable, require_credible_size
from ._rows import Rows

_KONECT = re.compile(
    r"%\s*(sym|asym|bip)(\s+\w*(weighted|positive|signed|dynamic|rating)\w*\b.*)?", re.I
)
_KONECT_SIZE = re.compile(r"%\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})")
_SNAP_SIZE = re.compile(r"Nodes: *\d+\s+Edges: *(\d{1,30})")
_SNAP_DIRECTED = re.compile(r"\W*directed\b", re.I)


@dataclass
class Declarations:
    """All is optional."""

    is_konect: bool = False
    directed: bool = False
    two_mode: bool = False
    #: The line that counts the edges, and their number.
    count: tuple[int, int] | None = None
    #: The numbers of sources and of targets, which are numbered from 1.
    sizes: tuple[int, int] | None = None

    def check_count(self, n_edges: int) -> None:
        """Complain of fewer edges than were declared."""
        if self.count is None or self.count[1] <= n_edges:
            return
        message = (
            f"Line {self.count[0]} declares {self.count[1]} edges, but the file holds "
            f"{n_edges}. It is truncated: get a new copy, or delete that line."
        )
        # KONECT's number may count an edge as often as it is repeated.
        if not self.is_konect:
            raise ValueError(message)
        warnings.warn(message, stacklevel=2)

    def add_lone_nodes(
        self, table: EdgeTable, two_mode: bool, n_characters: int
    ) -> tuple[EdgeTable, list[np.ndarray] | None]:
        """Add the declared nodes that have no edge; also return the two sets."""
        if self.sizes is None or table.names.dtype == object or table.names[0] < 1:
            return table, None
        require_credible_size(max(self.sizes), n_characters)
        ids = table.names[table.pairs]
        if np.any(ids.max(axis=0) > self.sizes):
            return table, None
        names = np.arange(1, max(self.sizes) + 1)
        sets = [np.arange(size) for size in self.sizes] if two_mode else None
        return table._replace(pairs=ids - 1, names=names), sets


def read_declarations(rows: Rows) -> Declarations:
    """Read the comments at the top of a file."""
    found = Declarations()
    for number, line in rows.comments:
        if size := _SNAP_SIZE.search(line):
            found.count = number, int(size[1])
        elif number > rows.lines[0]:
            continue
        elif kind := _KONECT.fullmatch(line):
            found.is_konect = True
            found.directed, found.two_mode = (
                kind[1].lower() == x for x in ("asym", "bip")
            )
        elif found.is_konect and (size := _KONECT_SIZE.fullmatch(line)):
            found.count, found.sizes = (
                (number, int(size[1])),
                (int(size[2]), int(size[3])),
            )
        elif _SNAP_DIRECTED.match(line):
            found.directed = True
    return found
