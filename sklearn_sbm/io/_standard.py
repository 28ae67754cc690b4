"""Read GML and GraphML through networkx, and Matrix Market through SciPy."""

import io
import re
from typing import Any

import numpy as np
import scipy.io

from .._core.optional import import_optional
from ._network import Network, require_credible_size, typed_names
from ._objects import networkx_network

GML_START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)


def _parse(parser: Any, text: str, name: str, **options: Any) -> Any:
    try:
        return parser(text, **options)
    except MemoryError:
        raise
    # The parsers answer damaged input with errors of many kinds.
    except Exception as error:
        raise ValueError(
            f"The file is truncated, or is not valid {name} ({str(error)[:200]})."
        ) from error


def _name_nodes(network: Network, keys: tuple[str, ...]) -> Network:
    """Name the nodes by the first attribute that tells them apart, or by their ids."""
    assert network.nodes is not None
    attributes = dict(network.attributes or {})
    names = typed_names(map(str, network.nodes))
    for key in keys:
        values = attributes.get(key, [None])
        if None not in values and len(set(map(str, values))) == len(names):
            attributes.setdefault("id", names.tolist())
            names = typed_names(map(str, attributes.pop(key)))
            break
    return network._replace(nodes=names, attributes=attributes)


def read_gml(text: str, weight: Any) -> Network:
    """Read GML, where weights are often called "value"."""
    networkx = import_optional("networkx")
    # Files repeat edges without declaring a multigraph, which networkx refuses.
    text = GML_START.sub(r"\g<0> multigraph 1 ", text, count=1)
    # networkx reads 1e-05 as the number 1 and an attribute called e.
    text = re.sub(r'"[^"]*"|(?<=\s)([-+]?\d+)(?=[eE][-+]?\d)', _add_point, text)
    lines = [line.rstrip() or " " for line in text.split("\n")]
    graph = _parse(networkx.parse_gml, "\n".join(lines), "GML", label=None)
    network = networkx_network(graph, weight)
    return _name_nodes(network, ("label", "name"))


def _add_point(match: re.Match) -> str:
    return f"{match[1]}.0" if match[1] else match[0]


def read_graphml(text: str, weight: Any) -> Network:
    """Read GraphML, with the default values that it declares."""
    networkx = import_optional("networkx")
    if re.search(r"</graph>\s*<graph\b", text):
        raise ValueError(
            "The file holds several graphs. Save each in a file of its own."
        )
    graph = _parse(networkx.parse_graphml, text.lstrip(), "GraphML")
    for kind, records in (("node", graph.nodes), ("edge", graph.edges)):
        for key, value in graph.graph.get(f"{kind}_default", {}).items():
            for record in records.values():
                record.setdefault(key, value)
    # igraph and yEd number the nodes n0, n1, ... and keep their names in an attribute.
    numbered = all(re.fullmatch(r"n\d+", node) for node in graph)
    network = networkx_network(graph, weight)
    return _name_nodes(network, ("name", "label") if numbered else ())


def read_matrix_market(text: str) -> Network:
    """Read a Matrix Market file, once its declared size is known to be honest."""
    banner, *lines = filter(None, map(str.strip, text.split("\n")))
    lines = [line for line in lines if not line.startswith("%")]
    data = "\n".join([banner, *lines, ""]).encode()
    n_rows, n_columns, n_entries, layout, field, symmetry = _parse(
        lambda _: scipy.io.mminfo(io.BytesIO(data)), text, "Matrix Market"
    )
    if n_rows != n_columns or field == "complex":
        raise ValueError(
            f"An adjacency matrix must be square and real, but this one is {n_rows} by "
            f"{n_columns} and {field}."
        )
    require_credible_size(n_rows, len(text))
    if layout == "array":
        n_entries = n_rows**2 if symmetry == "general" else n_rows * (n_rows + 1) // 2
    if n_entries != len(lines) - 1:
        raise ValueError(
            f"The file declares {n_entries:,} entries but holds {len(lines) - 1:,}. It "
            "is truncated, or its size line is wrong."
        )
    # SciPy stops reading a number at a comma, without complaint.
    data = data.replace(b",", b".")
    matrix = _parse(lambda _: scipy.io.mmread(io.BytesIO(data)), text, "Matrix Market")
    return Network(matrix.astype(np.float64))
