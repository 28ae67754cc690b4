"""Read rows of text as an adjacency matrix."""

import numpy as np

from .._network.names import match_names, require_unique
from ._network import Network, typed_names
from ._numbers import is_number, parse_numbers
from ._objects import small_square_is_matrix
from ._rows import Rows, TextOptions

_MAX_TITLE_ROWS = 20


def _is_numeric(cells: list[str]) -> bool:
    return all(is_number(cell) or cell.strip() in ("", "-") for cell in set(cells))


def _labelled_start(rows: Rows) -> int | None:
    """Find a header whose names return, mostly, at the start of the rows below."""
    for index, row in enumerate(
        rows.cells[: min(_MAX_TITLE_ROWS, len(rows.cells) - 1)]
    ):
        below = rows.cells[index + 1 :]
        if len(row) < 2 or len(below) > len(row) + 1:
            continue
        if len(row) < 5 and not _is_numeric(below[0][1:]):
            continue
        header = [cell.strip() for cell in row]
        labels = [other[0].strip() for other in below]
        if len(set(labels)) < len(labels) and _is_numeric(labels):
            continue
        # The first row and column of a symmetric matrix repeat each other too.
        if header[0] and _is_numeric(header) and len(below[0]) <= len(row):
            counting = [str(number) for number in range(1, len(labels) + 1)]
            if not (len(labels) > 2 and labels == header[1:] == counting):
                continue
        shared = len(set(labels) & set(header))
        if shared > max(1, len(labels) // 2) and (
            len(row) > 3 or shared == len(labels) == 2 or shared == 3
        ):
            return index
    return None


def _drop_titles(rows: Rows) -> Rows:
    width = len(rows.cells[len(rows.cells) // 2])
    for index, row in enumerate(rows.cells[:_MAX_TITLE_ROWS]):
        if len(row) >= max(width - 1, 2) or _is_numeric(row):
            return rows.drop(index)
    return rows


def looks_like_matrix(rows: Rows) -> bool:
    """Tell a matrix from a list of edges."""
    start = _labelled_start(rows)
    if start is not None:
        header, below = rows.cells[start], rows.cells[start + 1 :]
        if len(header) > 3 or not header[0].strip():
            return True
        # Three rows of "a b 1" are edges, even if they name each other.
        return all(len(row) > 2 and _is_numeric(row[1:]) for row in below)
    cells = _drop_titles(rows).cells
    width = len(cells[len(cells) // 2])
    if width > 3:
        return all(_is_numeric(row[1:]) for row in cells[1:10]) and (
            len(cells) <= 2 * width
        )
    if len(cells) == width + 1 and not any(map(is_number, cells[0])):
        cells = cells[1:]
    if width < 2 or len(cells) != width or any(len(row) != width for row in cells):
        return False
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return False
    return small_square_is_matrix(values, 'Pass format="adjacency" or "edgelist".')


def _fill_blanks(cells: np.ndarray, lines: list[int]) -> None:
    """Write 0 in blank cells, where they cannot stand for unobserved pairs."""
    spellings = set(cells.ravel())
    blank = np.zeros(cells.shape, dtype=bool)
    for spelling in spellings:
        if spelling.strip() in ("", "-"):
            blank |= cells == spelling
    upper = np.triu(np.ones(cells.shape, dtype=bool), 1)
    doubtful = blank & ~np.eye(len(cells), dtype=bool)
    triangular = any(np.array_equal(doubtful, half) for half in (upper, upper.T))
    has_zeros = any("0" in x and not x.strip().strip("0.,") for x in spellings)
    if has_zeros and doubtful.any() and not triangular:
        raise ValueError(
            f"Line {lines[doubtful.any(axis=1).argmax()]} is short or has blank cells, "
            "in a matrix that also has zeros. Write 0 for no edge and NA for an "
            "unobserved pair; or is the file truncated?"
        )
    cells[blank] = "0"
    if triangular:
        cells[doubtful] = cells.T[doubtful]


def read_matrix(rows: Rows, options: TextOptions) -> Network:
    """Read a square table, with or without names above and beside it."""
    start = None if options.header is False else _labelled_start(rows)
    rows = _drop_titles(rows) if start is None else rows.drop(start)
    first, width = rows.cells[0], max(map(len, rows.cells))
    has_header = options.header
    if has_header is None:
        has_header = (
            start is not None
            or not first[0].strip()
            or not _is_numeric(first[1:])
            or (len(rows.cells) == width + 1 and len(set(first)) == width)
        )
    columns = None
    if has_header:
        columns, rows = [cell.strip() for cell in first], rows.drop(1)
    n_nodes = len(rows.cells)
    has_labels = (
        start is not None
        or (columns is not None and not columns[0])
        or not _is_numeric([row[0] for row in rows.cells])
    )
    n_columns = width - has_labels
    if n_columns != n_nodes:
        raise ValueError(
            f"The matrix has {n_nodes} rows and {n_columns} columns, but must be "
            "square. "
            'Is the file truncated? If it lists edges, pass format="edgelist".'
        )

    cells = np.full((n_nodes, n_nodes), "", dtype=object)
    for index, row in enumerate(rows.cells):
        cells[index, : len(row) - has_labels] = row[has_labels:]
    names = [row[0].strip() for row in rows.cells] if has_labels else columns
    if names is not None:
        require_unique(names, "the matrix")
        if len(names) != n_nodes:
            raise ValueError(f"The header has {len(names)} names for {n_nodes} nodes.")
        if has_labels and columns is not None:
            cells = cells[:, match_names(columns[-n_nodes:], names, "the header")]
    _fill_blanks(cells, rows.lines)
    values = parse_numbers(
        cells.ravel(),
        options.decimal,
        rows.delimiter,
        lambda index, cell: (
            f"The entry {cell!r} on line {rows.lines[index // n_nodes]} is not a "
            "number."
        ),
    )
    return Network(
        values.reshape(cells.shape), None if names is None else typed_names(names)
    )
