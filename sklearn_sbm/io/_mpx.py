"""Read the multiplex networks of R's and Python's multinet."""

import csv
import re
from typing import Any

import numpy as np

from .._network.edges import build_layers, find_weights, number_values
from .._network.matrices import compact, symmetrise
from .._network.names import plain_spaces
from .._network.network import Network
from ._build import typed_names
from ._options import Options
from ._records import Collector

MPX_START = re.compile(
    r"^#[ \t]*(ACTORS|LAYERS|(ACTOR|EDGE) ATTRIBUTES|TYPE\s+(?i:multi(plex|layer)))"
    r"[ \t]*$",
    re.MULTILINE,
)
_SECTION = re.compile(
    r"#\s*(type|version|layers|actors|nodes|vertices|edges"
    r"|(?:actor|node|vertex|edge) attributes)\b\s*(\S*)",
    re.IGNORECASE,
)
_Section = list[tuple[int, list[str]]]


def read_mpx(text: str, options: Options) -> Network:
    """Read the actors as nodes. Layers are undirected unless they are declared so."""
    sections = _split_sections(plain_spaces(text), options.delimiter or ",")
    multilayer = any(
        row[0].lower() == "multilayer" for _, row in sections.get("type", [])
    )
    directed = {
        _layer_name(row[: 1 + multilayer] if _is_pair(row) else row[:1]): "DIRECTED"
        in map(str.upper, row[1:])
        for _, row in sections.get("layers", [])
    }
    found = Collector()
    declared = [row for _, row in sections.get("actor attributes", [])]
    for line, row in sections.get("actors", []):
        found.add_node(row[0], _values(row[1:], declared, line))
    for _, row in sections.get("nodes", []) + sections.get("vertices", []):
        found.add_node(row[0], {})

    of_edges, relations = [row for _, row in sections.get("edge attributes", [])], []
    for line, row in sections.get("edges", []):
        if len(row) < 3 + multilayer:
            raise ValueError(
                f"Line {line} must name two actors and their layer. Is the file "
                'truncated? If it only lists edges, pass format="edgelist".'
            )
        ends, layer = (
            (row[0:3:2], _layer_name(row[1:4:2])) if multilayer else (row[:2], row[2])
        )
        # An edge from an actor to itself in another layer only says that it is in both.
        if multilayer and ends[0] == ends[1] and row[1] != row[3]:
            continue
        declared = [x[-2:] for x in of_edges if len(x) == 2 or x[0] == layer]
        values = _values(row[3 + multilayer :], declared, line)
        found.add_edge(ends[0], ends[1], values, directed.setdefault(layer, False))
        relations.append(layer)
    if not relations:
        raise ValueError("The file has no edges under #EDGES. Is it truncated?")

    records = found.records(False)
    assert records.nodes is not None
    weights = find_weights(records.edge_attributes, options.weight, not options.simple)
    codes = number_values([*directed, *relations])[0][len(directed) :]
    layers = build_layers(
        records.pairs, weights, records.n_nodes, True, (codes, list(directed))
    )
    # Many files list each edge of an undirected layer both ways.
    layers = {
        name: x if directed[name] else symmetrise(x) for name, x in layers.items()
    }
    return Network(
        compact(sum(layers.values())),
        typed_names(records.nodes),
        records.node_attributes,
        any(directed.values()),
        layers,
    )


def _is_pair(row: list[str]) -> bool:
    return len(row) > 2 and row[2].upper() in ("DIRECTED", "UNDIRECTED")


def _layer_name(layers: list[str]) -> str:
    return " - ".join(dict.fromkeys(layers))


def _split_sections(text: str, delimiter: str) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    current = "edges"
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := _SECTION.match(line):
            current, line = heading[1].lower(), heading[2].strip(delimiter)
        if line.strip(delimiter) and not line.startswith(("--", "#")):
            try:
                row = next(
                    csv.reader([line], delimiter=delimiter, skipinitialspace=True)
                )
            except csv.Error as error:
                raise ValueError(f"Line {number} cannot be split ({error}).") from error
            sections.setdefault(current, []).append((number, [x.strip() for x in row]))
    return sections


def _values(cells: list[str], declared: list[list[str]], line: int) -> dict[str, Any]:
    """Pair cells with the attributes that were declared, as rows of name and type."""
    if len(cells) < len(declared) or any(cells[len(declared) :]):
        raise ValueError(
            f"Line {line} has {len(cells)} attributes where {len(declared)} are "
            "declared. Declare each under #ACTOR ATTRIBUTES or #EDGE ATTRIBUTES, as in "
            "'weight,NUMERIC'; or is the file truncated?"
        )
    values: dict[str, Any] = {}
    for cell, (name, *kind) in zip(cells, declared, strict=False):
        numeric = bool(kind) and kind[0].upper() in ("NUMERIC", "DOUBLE", "INTEGER")
        if cell in ("", "NA"):
            values[name] = np.nan if numeric and cell else None
        elif not numeric:
            values[name] = cell
        else:
            try:
                values[name] = float(cell)
            except ValueError:
                raise ValueError(f"Line {line}: {cell!r} is not a number.") from None
    return values
