"""What GraphML and GEXF share: a guarded parser, typed values and escaping."""

import re
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from ._text import clean

#: Groups of nodes inside groups take a few levels each; no graph needs so many.
_MAX_DEPTH = 200
_FEED_CHARACTERS = 2**16
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ENTITIES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def parse_xml(text: str, root_tag: str, format: str) -> ElementTree.Element:
    """Return the tree, with tags that have no namespace."""
    if "<!ENTITY" in text:
        raise ValueError(
            "The XML declares entities, which can swell without bound. Delete its "
            "DOCTYPE, and write their values in place."
        )
    parser: Any = ElementTree.XMLPullParser(("start", "end"))
    text, depth = text.lstrip(), 0
    try:
        for start in range(0, len(text), _FEED_CHARACTERS):
            parser.feed(text[start : start + _FEED_CHARACTERS])
            # Newer versions of expat may hold back the end of what they were fed.
            if start + _FEED_CHARACTERS >= len(text):
                parser.close()
            for event, element in parser.read_events():
                depth += 1 if event == "start" else -1
                element.tag = element.tag.rpartition("}")[2]
                if depth > _MAX_DEPTH:
                    raise ValueError(
                        f"The XML is nested too deeply to be a graph: over "
                        f"{_MAX_DEPTH} levels."
                    )
    except ElementTree.ParseError as error:
        raise ValueError(
            f"The file is truncated, or is not valid {format} ({error})."
        ) from error
    if element.tag != root_tag:
        raise ValueError(f"The file is not {format}: its root is <{element.tag}>.")
    return element


def only_graph(root: ElementTree.Element) -> ElementTree.Element:
    """Return the one graph of a file."""
    graphs = root.findall("graph")
    if len(graphs) > 1:
        raise ValueError(
            "The file holds several graphs. Save each in a file of its own."
        )
    if not graphs:
        raise ValueError("The file holds no <graph>.")
    return graphs[0]


def required(element: ElementTree.Element, name: str) -> str:
    """Return an attribute that the format demands."""
    if (value := element.get(name)) is None:
        raise ValueError(
            f"A <{element.tag}> with {str(element.attrib)[:200]} lacks its {name!r}."
        )
    return value


def typed_value(text: str | None, kind: str, name: str) -> Any:
    """Convert a value to its declared type; an empty number is a gap."""
    if kind not in ("boolean", "int", "integer", "long", "short", "float", "double"):
        return text or ""
    if not (text := (text or "").strip()):
        return None
    try:
        if kind == "boolean":
            return _BOOLEANS[text.lower()]
        whole = kind not in ("float", "double") and text.lstrip("+-").isdecimal()
        return int(text) if whole else float(text)
    except (KeyError, ValueError):
        raise ValueError(
            f"The attribute {name!r} is declared as {kind}, but has the value "
            f"{text[:60]!r}. Correct the value or the type."
        ) from None


def type_name(column: list) -> str:
    """Return the type of a column, as both formats call it."""
    kinds = {bool: "boolean", int: "long", float: "double"}
    return kinds.get(next((type(x) for x in column if x is not None), str), "string")


def quote(value: Any) -> str:
    """Spell a value so that it returns unchanged from an attribute or an element."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return {"nan": "NaN", "inf": "INF", "-inf": "-INF"}.get(str(value), str(value))
    if _ILLEGAL.search(value):
        raise ValueError(
            f"XML cannot hold the control character in {value!r}. Remove it, or write "
            "GML."
        )
    text = escape(value, _ENTITIES)
    # References pass through the reader's tidying of accents and invisible marks.
    if clean(f"a{text}") != f"a{text}" or clean(f">{text}") != f">{text}":
        return text.encode("ascii", "xmlcharrefreplace").decode()
    return text
