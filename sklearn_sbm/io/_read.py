"""Read a graph from a file of any supported format."""

import os
import re
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import IO

from sklearn.utils import Bunch

from .._core.params import (
    HasMethods,
    Interval,
    StrOptions,
    validate_params,
)
from ._edge_list import named_header, read_edge_list
from ._matrix import looks_like_matrix, read_matrix
from ._network import Network, finish
from ._objects import SHARED_CONSTRAINTS
from ._pajek import read_pajek
from ._rows import TextOptions, split_rows
from ._standard import GML_START, read_gml, read_graphml, read_matrix_market
from ._text import decode

_SIGNATURES = {
    "mtx": re.compile(r"\A\s*%%MatrixMarket", re.IGNORECASE),
    "graphml": re.compile(r"\A\s*<(\?xml|!--|!DOCTYPE|graphml)"),
    "pajek": re.compile(r"^[ \t]*\*(vertices|network)\b", re.IGNORECASE | re.MULTILINE),
    "gml": GML_START,
}
_SUFFIXES = {".gml": "gml", ".graphml": "graphml", ".paj": "pajek", ".mtx": "mtx"}
_SIGNATURE_CHARACTERS = 100_000


@validate_params(
    {
        **SHARED_CONSTRAINTS,
        "path": [str, os.PathLike, HasMethods("read")],
        "format": [StrOptions({"edgelist", "adjacency", *_SIGNATURES}), None],
        "source": [str, Integral, None],
        "target": [str, Integral, None],
        "weight": [str, Integral, None],
        "encoding": [str, None],
        "delimiter": [str, None],
        "decimal": [StrOptions({".", ","}), None],
        "header": ["boolean", None],
        "skip_lines": [Interval(Integral, 0, None, closed="left")],
        "comment": [str, None],
    },
    prefer_skip_nested_validation=True,
)
def read_graph(
    path: str | os.PathLike | IO,
    *,
    format: str | None = None,
    directed: bool | None = None,
    simple: bool = False,
    largest_component: bool = False,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = "auto",
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    comment: str | None = "auto",
) -> Bunch:
    r"""Read a graph, with its node names and attributes, from a file.

    The format and its dialect are detected. Where a file can be read in two ways,
    an error or a warning names the argument that settles it.

    Parameters
    ----------
    path : str, path or open file
        A local file, which may be compressed with gzip, bzip2, xz or zip.
    format : str, default=None
        One of "edgelist", "adjacency", "gml", "graphml", "pajek" and "mtx" (Matrix
        Market).
    directed : bool, default=None
        Whether to keep directions. None follows what the file declares, takes a
        matrix as directed if it is asymmetric, and takes an edge list as undirected.
        Dropping the directions keeps the larger weight of each pair, so an edge
        that is listed in both directions counts once.
    simple : bool, default=False
        Set every weight to 1 and drop self-loops, and drop directions too unless
        ``directed=True``.
    largest_component : bool, default=False
        Keep only the largest (weakly) connected component.
    source, target : str or int, default=None
        Names or positions of the columns that hold the ends of each edge. By
        default, those named like source and target, or else the first two.
    weight : str, int or None, default="auto"
        The column or edge attribute that holds weights; None gives each edge weight
        1. "auto" takes one named like weight or value, or an unnamed third column.
        Repeated edges add up. A matrix is always read with its entries.
    encoding : str, default=None
        By default UTF-8, UTF-16, UTF-32, or else Windows-1252 with a warning.
    delimiter : str, default=None
        The character between cells; " " stands for any run of white space.
    decimal : {".", ","}, default=None
        The decimal mark.
    header : bool, default=None
        Whether the first row, below any titles, names the columns.
    skip_lines : int, default=0
        The number of lines to ignore at the top of an edge list or matrix.
    comment : str or None, default="auto"
        What a comment line begins with. "auto" stands for #, % and //.

    Returns
    -------
    graph : Bunch
        With ``adjacency``, ``nodes``, ``node_attributes`` and ``directed``, as from
        :func:`to_adjacency`. Names are integers if all are written as plain
        integers, and strings otherwise.

    Examples
    --------
    >>> from io import StringIO
    >>> from sklearn_sbm.io import read_graph
    >>> graph = read_graph(StringIO("from;to;weight\nNA;007;0,5\n007;Bo;2\n"))
    >>> graph.nodes.tolist()
    ['007', 'Bo', 'NA']
    >>> graph.adjacency.toarray()
    array([[0. , 2. , 0.5],
           [2. , 0. , 0. ],
           [0.5, 0. , 0. ]])
    """
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(
            f"delimiter must be one character, such as ';', but got {delimiter!r}."
        )
    if isinstance(path, str | os.PathLike):
        name = os.fspath(path)
        data = Path(name).expanduser().read_bytes()
    else:
        name, data = str(getattr(path, "name", "the file")), path.read()
    if simple and directed is None:
        directed = False
    options = TextOptions(
        delimiter, header, skip_lines, comment, decimal, source, target, weight
    )
    try:
        text = decode(data, encoding)
        if not text.strip():
            raise ValueError("The file is empty.")
        format = format or _find_format(text, name)
        network = _read_text(text, format, options, directed)
        return finish(network, directed, simple, largest_component)
    except ValueError as error:
        raise ValueError(f"Cannot read {name}. {error}") from error.__cause__


def _find_format(text: str, name: str) -> str | None:
    """Name a format by its signature or its suffix; None means delimited text."""
    head = text[:_SIGNATURE_CHARACTERS]
    for format, signature in _SIGNATURES.items():
        if signature.search(head):
            return format
    if re.match(r'\s*(\{\s*"|\[\s*[\[{]|(strict )?(di)?graph\b[^\n]*\{|<html)', head):
        raise ValueError(
            "JSON, DOT and HTML are not supported. Load the graph with networkx and "
            "pass it to to_adjacency."
        )
    suffixes = Path(name.lower()).suffixes[-2:]
    return next((_SUFFIXES[suffix] for suffix in suffixes if suffix in _SUFFIXES), None)


def _read_text(
    text: str, format: str | None, options: TextOptions, directed: bool | None
) -> Network:
    if format == "gml":
        return read_gml(text, options.weight)
    if format == "graphml":
        return read_graphml(text, options.weight)
    if format == "pajek":
        return read_pajek(text, options.weight)
    if format == "mtx":
        return read_matrix_market(text)
    rows, has_dicts = split_rows(text, options)
    if has_dicts:
        options = replace(options, header=False, weight=options.weight and 2)
    elif format == "adjacency" or (
        format is None
        and options.source is None
        and len(rows.cells) <= 2 * max(map(len, rows.cells)) + 20
        and named_header(rows) is None
        and looks_like_matrix(rows)
    ):
        return read_matrix(rows, options)
    return read_edge_list(rows, options, directed)
