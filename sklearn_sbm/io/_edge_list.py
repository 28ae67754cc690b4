"""Read rows of text as a list of edges."""

import re
import warnings
from collections import Counter

import numpy as np

from .._core.optional import import_optional
from .._network.names import list_names
from ._columns import choose_columns, named_ends
from ._network import Network, from_edges, typed_names
from ._numbers import is_number, parse_numbers
from ._rows import Rows, TextOptions

_MAX_TITLE_ROWS = 20
_DIGITS = re.compile(r"-?[0-9]+")
_NODE_WORD = re.compile(
    r"(?<![a-z])(node|vertex|id|name|user|person|actor|author|gene)(?![a-z])",
    re.IGNORECASE,
)
_NUMBERED_PAIR = re.compile(r"(.{2,}?)[ _.]?[1aA]\n\1[ _.]?[2bB]|(V)1\nV2")


def _names(cells: list[list[str]]) -> set[str]:
    return {cell.strip() for cell in {cell for row in cells for cell in row[:2]}}


def named_header(rows: Rows) -> int | None:
    """Find a row that names a source and a target, unless those are nodes."""
    for index, row in enumerate(rows.cells[:_MAX_TITLE_ROWS]):
        if not (ends := named_ends(row)):
            continue
        # Below a true edge, such a row is an edge too.
        if index:
            above = _names(rows.cells[:index]) & _names(rows.cells[index + 1 :])
            if any(
                len(x) == len(row) and _names([x]) <= above for x in rows.cells[:index]
            ):
                return None
        # Files that were joined end to end repeat their header.
        others = _names([other for other in rows.cells if other != row])
        if not {row[end].strip() for end in ends} <= others:
            return index
    return None


def _drop_titles(rows: Rows) -> Rows:
    """Skip leading rows that have neither the shape nor the names of edges."""
    width = Counter(map(len, rows.cells[::-1])).most_common(1)[0][0]
    for index, row in enumerate(rows.cells[:_MAX_TITLE_ROWS]):
        below = rows.cells[index + 1 : index + 1000]
        numeric = all(map(is_number, _names(below[_MAX_TITLE_ROWS:] or below[-1:])))
        foreign = numeric and not all(map(is_number, row[:2]))
        header_follows = bool(below) and not any(map(is_number, below[0][:2]))
        if len(row) == width and not (foreign and header_follows):
            return rows.drop(index)
        if len(row) > 1 and not foreign:
            if _names([row]) & _names(rows.cells[index + 1 :]):
                return rows.drop(index)
            warnings.warn(
                f"Line {rows.lines[index]} ({list_names(row)}) has another number of "
                "cells than the edges, and was skipped as a title. Pass skip_lines= "
                "to confirm this.",
                stacklevel=2,
            )
    return rows


def _warn_kept(rows: Rows, doubt: str) -> None:
    warnings.warn(
        f"Line {rows.lines[0]} ({list_names(rows.cells[0])}) was read as an edge, but "
        f"{doubt}. Pass header=True if it is a header or a title, or header=False.",
        stacklevel=2,
    )


def _has_header(rows: Rows) -> bool:
    first, body = [cell.strip() for cell in rows.cells[0]], rows.cells[1:]
    if not body or len(first) < 2:
        return False
    if not first[0]:
        return len(first) > 2
    if len(first) > 2 and len(body[0]) > 2 and is_number(body[0][2]):
        if not is_number(first[2]):
            return not _names([first]) <= _names(body)
        if first != ["0", "1", "2"]:
            return False
    names = _names(body)
    if first == [str(len(names)), str(len(body))] and len(body) > 3:
        _warn_kept(rows, "it also counts the nodes and edges below it")
    if names & set(first[:2]):
        return False
    if all(map(is_number, names)):
        return not any(map(is_number, first[:2]))
    if first[:2] == ["0", "1"] and not all(map(is_number, names)):
        return True
    if any(map(_NODE_WORD.search, first[:2])) and not any(
        map(_NODE_WORD.search, names)
    ):
        return True
    if pair := _NUMBERED_PAIR.fullmatch("\n".join(first[:2])):
        return not any(name.startswith(pair[1] or pair[2]) for name in names)
    if not all(map(is_number, first[:2])):
        _warn_kept(rows, "its names appear nowhere else")
    return False


def _split_header(rows: Rows, options: TextOptions) -> tuple[list, Rows]:
    """Return the names of the columns, or their positions, and the rows of edges."""
    header = options.header
    start = None if header is False else named_header(rows)
    if start is None and header is not False and isinstance(options.source, str):
        top = [list(map(str.strip, row)) for row in rows.cells[:_MAX_TITLE_ROWS]]
        start = next((i for i, row in enumerate(top) if options.source in row), None)
    if start is not None:
        rows, header = rows.drop(start), True
    elif not options.skip_lines:
        rows = _drop_titles(rows)
    if not (_has_header(rows) if header is None else header):
        width = Counter(map(len, rows.cells)).most_common(1)[0][0]
        return list(range(width)), rows

    first = rows.cells[0]
    keep = [index for index, row in enumerate(rows.cells) if row != first]
    rows = rows._replace(
        cells=[rows.cells[i] for i in keep], lines=[rows.lines[i] for i in keep]
    )
    columns = [cell.strip() for cell in first]
    # R writes row numbers without a header cell above them.
    if len(rows.cells) > 1 and all(
        len(row) == len(columns) + 1 and row[0] == str(number)
        for number, row in enumerate(rows.cells, 1)
    ):
        columns.insert(0, "")
    return columns, rows


def _require_declared_edges(rows: Rows) -> None:
    for number, line in rows.comments:
        declared = re.search(r"Nodes: *\d+\s+Edges: *(\d{1,30})", line)
        if declared and int(declared[1]) > len(rows.cells):
            raise ValueError(
                f"Line {number} declares {declared[1]} edges, but the file holds "
                f"{len(rows.cells)}. It is truncated: get a new copy, or delete that "
                "line."
            )


def _cell_array(rows: Rows, width: int, needed: int) -> np.ndarray:
    for number, row in zip(rows.lines, rows.cells, strict=True):
        if len(row) == width:
            continue
        if not needed <= len(row) < width:
            cause = (
                "Quote names and numbers that hold the delimiter, or pass delimiter=."
                if len(row) > width
                else "The file is truncated, or a cell is blank."
            )
            raise ValueError(
                f"Line {number} has {len(row)} cells ({list_names(row)}) where {width} "
                f"are expected. {cause}"
            )
        row.extend([""] * (width - len(row)))
    return np.array(rows.cells, dtype=object)


def _read_ends(cells: np.ndarray, lines: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct names, and each edge as two positions among them."""
    factorize = import_optional("pandas").factorize
    codes, spellings = factorize(cells.ravel())
    merged, names = factorize(np.array([x.strip() for x in spellings], dtype=object))
    codes = merged[codes]

    def first_line(name: str) -> int:
        return lines[np.argmax(names[codes] == name) // 2]

    if "" in names:
        raise ValueError(f"Line {first_line('')} lacks a source or a target.")
    typed = typed_names(names)
    words = [x for x in typed if isinstance(x, str) and not _DIGITS.fullmatch(x)]
    if words and sum(not is_number(word) for word in words) <= len(names) // 4:
        warnings.warn(
            f"The nodes are whole numbers, except {list_names(words)} (first on line "
            f"{first_line(words[0])}), so all were read as text. Check that these are "
            "nodes.",
            stacklevel=2,
        )
    return typed, codes.reshape(-1, 2)


def read_edge_list(rows: Rows, options: TextOptions, directed: bool | None) -> Network:
    """Read one edge a row, below any titles and a header."""
    columns, rows = _split_header(rows, options)
    if not rows.cells:
        raise ValueError("The file holds a header but no edges.")
    if len(columns) < 2:
        raise ValueError(
            f"Line {rows.lines[0]} has one cell, {rows.cells[0][0]!r}, but an edge "
            "needs two. If this is a graph, pass its delimiter= or format=."
        )
    _require_declared_edges(rows)
    source, target = options.source, options.target
    if (
        source is None
        and len(columns) > 2
        and columns[0] == ""
        and not named_ends(columns)
    ):
        source, target = 1, 2
    *ends, weight = choose_columns(
        columns,
        source,
        target,
        options.weight,
        lambda i: all(is_number(row[i]) for row in rows.cells[:100] if i < len(row)),
    )
    cells = _cell_array(rows, len(columns), max(*ends, weight or 0) + 1)
    names, pairs = _read_ends(cells[:, ends], rows.lines)
    weights = None
    if weight is not None:
        weights = parse_numbers(
            cells[:, weight],
            options.decimal,
            rows.delimiter,
            lambda row, cell: (
                f"The weight {cell!r} on line {rows.lines[row]} is not a number. "
                "Correct it, or pass weight=None to ignore that column."
            ),
        )
    return from_edges(pairs, names, weights, directed)
