"""Read UCINET's DL: full or half matrices, and lists of edges or of neighbours."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from .._network.edges import require_credible_layers
from .._network.matrices import compact, symmetrise
from .._network.names import plain_spaces, require_unique
from .._network.network import Network
from ._build import join_block, join_sets, require_credible_size, typed_names
from ._dl_header import Header, read_header, split_words
from ._options import Options

#: UCINET stores a missing value as a number at least so large.
_MISSING = 1e37
_Entries = tuple[Any, Any, Any]


class _Axis:
    """The nodes of the rows or of the columns, and their labels as far as known."""

    def __init__(self, size: int, labels: list[str] | None, embedded: bool) -> None:
        self.size, self.embedded = size, embedded
        require_unique(labels or [], "the labels")
        self.position = {label: index for index, label in enumerate(labels or [])}

    def find(self, word: str) -> int:
        """Return the position of a node, given by its label or its number."""
        if not self.embedded and word.isdecimal() and 1 <= int(word[:30]) <= self.size:
            return int(word) - 1
        if self.embedded and len(self.position) < self.size:
            return self.position.setdefault(word, len(self.position))
        if word not in self.position:
            raise ValueError(
                f"{word!r} is none of the {self.size} nodes that the file declares. "
                "Correct their number; or, if names stand in the data, add the line "
                "'labels embedded'."
            )
        return self.position[word]

    def names(self) -> np.ndarray:
        """Return the labels; nodes without one have their numbers."""
        numbers = map(str, range(len(self.position) + 1, self.size + 1))
        return typed_names([*self.position, *numbers])


def read_dl(text: str, options: Options) -> Network:
    """Read each matrix as a layer. As in UCINET, one that is asymmetric is directed."""
    header, data = read_header(plain_spaces(text))
    require_credible_size(max(header.shape), len(text))
    require_credible_layers(header.n_matrices, sum(header.shape))
    two_mode = header.two_mode or bool(options.two_mode)
    rows = columns = _Axis(header.shape[0], header.row_labels, header.rows_embedded)
    if two_mode:
        columns = _Axis(header.shape[1], header.column_labels, header.columns_embedded)
    if header.format.endswith(("matrix", "half")):
        found = _read_matrices(data, header, rows, columns)
    else:
        found = _read_lists(data, header, rows, columns)

    matrices = []
    for sources, targets, weights in found:
        weights = np.where(np.abs(weights) >= _MISSING, np.nan, weights)
        if options.weight is None and "list" in header.format:
            weights = np.ones(len(weights))
        ends = np.array([sources, targets], dtype=np.intp)
        matrix = compact(sparse.coo_array((weights, tuple(ends)), shape=header.shape))
        matrix = symmetrise(matrix) if header.format.endswith("half") else matrix
        matrices.append(join_block(matrix, options.directed) if two_mode else matrix)
    names = header.matrix_labels or [str(at + 1) for at in range(len(matrices))]
    require_unique(names, "the labels of the matrices")
    nodes = (
        join_sets(rows.names(), columns.names())
        if two_mode
        else {"nodes": rows.names()}
    )
    layers = dict(zip(names, matrices, strict=True))
    return Network(compact(sum(matrices)), layers=layers, **nodes)


def _numbers(words: list[str]) -> np.ndarray:
    values = {}
    for word in set(words):
        try:
            values[word] = np.nan if word.upper() in ("NA", ".") else float(word)
        except ValueError:
            raise ValueError(
                f"{word!r} is not a number. If names stand in the data, add the line "
                "'labels embedded'."
            ) from None
    return np.array([values[word] for word in words], dtype=float)


def _read_matrices(
    data: str, header: Header, rows: _Axis, columns: _Axis
) -> list[_Entries]:
    words = [word for word in split_words(data) if word not in ("!", "|")]
    n_rows, n_columns = header.shape
    spans = [_span(row, header) for row in range(n_rows)]
    n_values = sum(map(len, spans)) - n_rows * (not header.diagonal)
    each = n_values + n_rows * header.rows_embedded
    above = n_columns * header.columns_embedded
    # The labels above the columns may stand before each matrix, or only the first.
    repeated = len(words) == (each + above) * header.n_matrices
    if not repeated and len(words) != each * header.n_matrices + above:
        raise ValueError(
            f"The data has {len(words):,} entries, where the header declares "
            f"{(each + above) * header.n_matrices:,}. It is truncated, or the header's "
            "size, format or labels are wrong."
        )
    found, at, order = [], 0, np.arange(n_columns)
    for number in range(header.n_matrices):
        if above and (repeated or number == 0):
            columns.embedded = True
            order = np.array([columns.find(word) for word in words[at : at + above]])
            at += above
        sources, targets, cells = [], [], []
        for row, span in enumerate(spans):
            source = rows.find(words[at]) if header.rows_embedded else row
            at += header.rows_embedded
            listed = [column for column in span if header.diagonal or column != row]
            sources += [source] * len(listed)
            targets += listed
            cells += words[at : at + len(listed)]
            at += len(listed)
        found.append((sources, order[targets], _numbers(cells)))
    return found


def _span(row: int, header: Header) -> range:
    """Return the columns that a row lists, counting the diagonal."""
    start = row if header.format == "upperhalf" else 0
    return range(start, row + 1 if header.format == "lowerhalf" else header.shape[1])


def _read_lists(
    data: str, header: Header, rows: _Axis, columns: _Axis
) -> list[_Entries]:
    parts = re.split(r"(?m)^[ \t]*[!|][ \t]*$", data)
    if len(parts) > header.n_matrices and not parts[-1].strip():
        parts.pop()
    if len(parts) != header.n_matrices:
        raise ValueError(
            f"The header declares {header.n_matrices} matrices, but the data has "
            f"{len(parts)}. Part them by lines with '!'; or is the file truncated?"
        )
    found = []
    for part in parts:
        sources, cells = [], []
        targets: list[int] = []
        for words in filter(None, map(split_words, part.split("\n"))):
            source, others, weight = rows.find(words[0]), words[1:], "1"
            if header.format.startswith("edgelist"):
                # A label alone adds a node without edges; a number alone cannot.
                if len(words) == 1 and not header.rows_embedded:
                    raise ValueError(
                        f"The line {words[0]!r} is half an edge. Is the file truncated?"
                    )
                if len(words) > 3:
                    raise ValueError(
                        f"The line {' '.join(words)!r} has more than two nodes and a "
                        "weight. Quote labels that hold spaces or commas."
                    )
                others, weight = words[1:2], [*words[2:], weight][0]
            sources += [source] * len(others)
            targets += map(columns.find, others)
            cells += [weight] * len(others)
        found.append((sources, targets, _numbers(cells)))
    return found
