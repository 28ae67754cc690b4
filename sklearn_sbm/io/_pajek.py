"""Read Pajek networks and projects, with their partitions and vectors."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from .._network.matrices import edges_to_matrix
from .._network.names import name_array
from ._network import Network, require_credible_size, typed_names

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


class _Section(NamedTuple):
    kind: str
    title: str
    line: int
    rows: list[tuple[int, str]]


def _split_objects(text: str) -> list[list[_Section]]:
    """Group the sections by the network, partition or vector that they belong to."""
    objects: list[list[_Section]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := re.match(r"\*([A-Za-z]+)\s*(.*)", line):
            section = _Section(heading[1].lower(), heading[2], number, [])
            if not objects or section.kind not in ("vertices", *_EDGE_SECTIONS):
                objects.append([])
            objects[-1].append(section)
        elif objects and line and not line.startswith(("%", "#")):
            objects[-1][-1].rows.append((number, line))
    return objects


def _vertices(sections: list[_Section]) -> tuple[_Section, int]:
    for section in sections:
        if section.kind == "vertices" and (
            size := re.match(r"\d{1,30}", section.title)
        ):
            return section, int(size[0])
    raise ValueError(
        f"The section on line {sections[0].line} lacks '*Vertices' and a number. "
        "Is the file truncated?"
    )


def _vertex(word: str, n_nodes: int, line: int) -> int:
    if not (word.isdecimal() and 1 <= int(word[:30]) <= n_nodes):
        raise ValueError(f"Line {line}: {word!r} is not a vertex from 1 to {n_nodes}.")
    return int(word) - 1


def _number(word: str, line: int) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise ValueError(f"Line {line}: {word!r} is not a number.") from None


def _values(section: _Section, count: int) -> np.ndarray:
    values = [_number(word, line) for line, row in section.rows for word in row.split()]
    if len(values) != count:
        raise ValueError(
            f"The section on line {section.line} has {len(values)} values where "
            f"{count} are declared. Is the file truncated?"
        )
    return np.array(values)


def _read_edges(section: _Section, n_nodes: int) -> list[tuple[int, int, float]]:
    if section.kind == "matrix":
        matrix = _values(section, n_nodes**2).reshape(n_nodes, n_nodes)
        return [(i, j, matrix[i, j]) for i, j in np.argwhere(matrix)]
    edges = []
    for line, row in section.rows:
        first, *rest = row.split()
        source = _vertex(first, n_nodes, line)
        if section.kind.endswith("list"):
            edges += [(source, _vertex(word, n_nodes, line), 1.0) for word in rest]
            continue
        if not rest:
            raise ValueError(f"Line {line} has half an edge. Is the file truncated?")
        # Drawing options, which begin with a letter, may stand in place of a weight.
        weighted = len(rest) > 1 and not re.match(r"[A-Za-z\[]", rest[1])
        weight = _number(rest[1], line) if weighted else 1.0
        edges.append((source, _vertex(rest[0], n_nodes, line), weight))
    return edges


def _read_labels(section: _Section, n_nodes: int) -> list[str]:
    labels = [str(number) for number in range(1, n_nodes + 1)]
    for line, row in section.rows:
        number, *rest = (quoted or bare for quoted, bare in _WORD.findall(row))
        index = _vertex(number, n_nodes, line)
        if rest:
            labels[index] = rest[0]
    return labels


def _read_attributes(objects: list[list[_Section]], n_nodes: int) -> dict[str, Any]:
    attributes: dict[str, Any] = {}
    for sections in objects:
        kind, name = sections[0][:2]
        if kind not in ("partition", "vector"):
            continue
        section, size = _vertices(sections)
        values = _values(section, size)
        name = name.strip('"') or kind
        if size != n_nodes:
            warnings.warn(
                f"The {kind} {name!r} was left out: it has {size} values for {n_nodes} "
                "nodes.",
                stacklevel=2,
            )
            continue
        if name in attributes:
            name = f"{name} (line {sections[0].line})"
        whole = kind == "partition" and all(map(float.is_integer, values.tolist()))
        attributes[name] = values.astype(np.int64) if whole else values
    return attributes


def read_pajek(text: str, weight: Any) -> Network:
    """Read the first network of a file, and the partitions and vectors of its size."""
    objects = _split_objects(text)
    networks = [o for o in objects if any(s.kind in _EDGE_SECTIONS for s in o)]
    if not networks:
        raise ValueError(
            "The file has no *Edges, *Arcs or *Matrix section. It is truncated, or is "
            "not a Pajek network."
        )
    if len(networks) > 1:
        warnings.warn(
            f"The project holds {len(networks)} networks, and only the first was read. "
            "Save another as a .net file to read it.",
            stacklevel=2,
        )
    vertices, n_nodes = _vertices(networks[0])
    require_credible_size(n_nodes, len(text))

    matrix = edges_to_matrix([], [], None, n_nodes, directed=True)
    directed: bool | None = False
    for section in networks[0]:
        if section.kind in _EDGE_SECTIONS and (edges := _read_edges(section, n_nodes)):
            sources, targets, weights = zip(*edges, strict=True)
            one_way = not section.kind.startswith("edges")
            matrix += edges_to_matrix(
                sources, targets, None if weight is None else weights, n_nodes, one_way
            )
            if one_way and not directed:
                directed = None if section.kind == "matrix" else True

    attributes = _read_attributes(objects, n_nodes)
    labels = _read_labels(vertices, n_nodes)
    if len(set(labels)) == n_nodes:
        return Network(matrix, typed_names(labels), attributes, directed)
    numbers = name_array(range(1, n_nodes + 1))
    return Network(matrix, numbers, {"label": labels, **attributes}, directed)
