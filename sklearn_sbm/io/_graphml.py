"""Read and write GraphML.

networkx's reader loses nested graphs, repeated edge ids and defaults "for all".
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from .._network.network import Network
from ._options import Options
from ._outline import Outline, rename
from ._records import TEXT_NAMES, Collector, build
from ._xml import only_graph, parse_xml, quote, required, type_name, typed_value

#: The ids of the keys under which `write_graphml` repeats each node's name: Gephi
#: shows the label, and Cytoscape and igraph the name.
_NAME_KEYS = {"label": "label_from_id", "name": "name_from_id"}


class _Key(NamedTuple):
    name: str
    kind: str


def read_graphml(text: str, options: Options) -> Network:
    """Read one graph, with those nested in it and the defaults that it declares."""
    root = parse_xml(text, "graphml", "GraphML")
    keys: dict[str, _Key] = {}
    defaults: dict[str, dict] = {"node": {}, "edge": {}}
    for element in root.findall("key"):
        id = required(element, "id")
        name = element.get("attr.name") or element.get("yfiles.type") or id
        keys[id] = _Key(name, element.get("attr.type", "string").lower())
        if (default := element.find("default")) is not None:
            for owner, values in defaults.items():
                if element.get("for", "all") in (owner, "all"):
                    values[name] = typed_value(default.text, keys[id].kind, name)

    top, found = only_graph(root), Collector()
    if top.find(".//hyperedge") is not None:
        raise ValueError(
            "The file has hyperedges. Make each a node, linked to its members."
        )
    directed = top.get("edgedefault") == "directed"
    for node in top.iter("node"):
        found.add_node(required(node, "id"), defaults["node"] | _data(node, keys))
    for graph in top.iter("graph"):
        default_kind = graph.get("edgedefault", top.get("edgedefault"))
        for edge in graph.findall("edge"):
            flag = typed_value(edge.get("directed"), "boolean", "directed")
            found.add_edge(
                required(edge, "source"),
                required(edge, "target"),
                defaults["edge"] | _data(edge, keys),
                default_kind == "directed" if flag is None else flag,
            )
    # igraph and yEd number the nodes n0, n1, ... and keep their names in an attribute.
    numbered = _NAME_KEYS["label"] not in keys and all(
        re.fullmatch(r"n\d+(::n\d+)*", str(node)) for node in found.nodes
    )
    return build(found.records(directed), ("name", "label") * numbered, text, options)


def _data(owner: Element, keys: dict[str, _Key]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for data in owner.findall("data"):
        id = required(data, "key")
        name, kind = keys.get(id, _Key(id, "string"))
        if len(data):
            values |= _drawing(data)
        elif id not in _NAME_KEYS.values():
            value = typed_value(data.text, kind, name)
            values |= {} if value is None else {name: value}
    return values


def _drawing(data: Element) -> dict[str, Any]:
    """Take the label, the place and the shape from yEd's description of a drawing."""
    values: dict[str, Any] = {}
    if (geometry := data.find(".//Geometry")) is not None:
        values |= {"x": geometry.get("x"), "y": geometry.get("y")}
    for tag in ("NodeLabel", "EdgeLabel"):
        if (label := data.find(f".//{tag}")) is not None:
            values["label"] = label.text
    for tag, attribute in (("GenericNode", "configuration"), ("Shape", "type")):
        if (shape := data.find(f".//{tag}")) is not None:
            values["shape_type"] = shape.get(attribute)
    return values


def write_graphml(graph: Outline) -> Iterator[str]:
    """Yield the lines of a file whose ids are the names."""
    attributes = rename(graph.attributes, ("label",))
    names = list(map(quote, graph.names))
    keys = {f"d{at}": item for at, item in enumerate(attributes.items())}
    for name, id in _NAME_KEYS.items():
        if name not in attributes:
            keys[id] = name, list(map(str, graph.names))

    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    if graph.names_need_marking:
        yield f"<!-- {TEXT_NAMES} -->\n"
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    declared = [(id, "node", name, type_name(x)) for id, (name, x) in keys.items()]
    declared += [("weight", "edge", "weight", "double")]
    declared += [("layer", "edge", "layer", "string")] * graph.has_layers
    for id, owner, name, kind in declared:
        yield (
            f'  <key id="{id}" for="{owner}" attr.name="{quote(name)}" '
            f'attr.type="{kind}"/>\n'
        )
    yield f'  <graph edgedefault="{"directed" if graph.directed else "undirected"}">\n'
    for index, name in enumerate(names):
        data = _write_data({id: values[index] for id, (_, values) in keys.items()})
        yield f'    <node id="{name}">{data}</node>\n'
    for source, target, weight, layer in graph.edges():
        data = _write_data({"weight": weight, "layer": layer})
        ends = f'source="{names[source]}" target="{names[target]}"'
        yield f"    <edge {ends}>{data}</edge>\n"
    yield "  </graph>\n</graphml>\n"


def _write_data(values: dict[str, Any]) -> str:
    return "".join(
        f'<data key="{id}">{quote(value)}</data>'
        for id, value in values.items()
        if value is not None
    )
