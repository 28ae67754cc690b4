"""Find the source, target and weight among the columns of an edge table."""

import re
import warnings
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

from .._network.names import list_names

_END_WORDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
)
_WEIGHT_WORDS = ("weight", "weights", "value", "count", "strength", "w")


def _word(column: Any) -> str:
    """Reduce "FromNodeId" or "Source name" to its first word."""
    letters = re.sub(r"[\W_]", "", str(column).lower())
    return re.sub(r"(node|vertex)?(id|name)?$", "", letters).removeprefix("edge")


def named_ends(columns: Sequence) -> tuple[int, int] | None:
    """Return the positions of columns with names such as source and target."""
    words = list(map(_word, columns))
    for source, target in _END_WORDS:
        if source in words and target in words:
            return words.index(source), words.index(target)
    return None


def _position(columns: Sequence, column: Any, role: str) -> int:
    if column in columns:
        return columns.index(column)
    if isinstance(column, Integral) and 0 <= int(column) < len(columns):
        return int(column)
    raise ValueError(f"{role}={column!r} is none of the columns {list_names(columns)}.")


def choose_columns(
    columns: list,
    source: Any,
    target: Any,
    weight: Any,
    is_numeric: Callable[[int], bool],
) -> tuple[int, int, int | None]:
    """Return the positions of the source, the target and the weight, if any."""
    if (source is None) != (target is None):
        raise ValueError("Pass both source and target, or neither.")
    if source is not None:
        ends = (
            _position(columns, source, "source"),
            _position(columns, target, "target"),
        )
    elif named := named_ends(columns):
        ends = named
    elif len(columns) in (2, 3) or (len(columns) > 3 and weight != "auto"):
        ends = 0, 1
    else:
        raise ValueError(
            f"Cannot tell which of the columns {list_names(columns)} hold the two ends "
            "of each edge. Name them source and target, or pass source= and target=."
        )
    if ends[0] == ends[1]:
        raise ValueError("source and target must be different columns.")
    if weight is None:
        return *ends, None
    if weight != "auto":
        return *ends, _position(columns, weight, "weight")

    others = [index for index in range(len(columns)) if index not in ends]
    if list(map(str, columns)) == ["0", "1", "2"]:
        return *ends, others[0]
    for word in _WEIGHT_WORDS:
        for index in others:
            if _word(columns[index]) == word:
                return *ends, index
    if unused := [columns[i] for i in others if columns[i] != "" and is_numeric(i)]:
        warnings.warn(
            f"Every edge got weight 1, although the columns {list_names(unused)} hold "
            f"numbers. Pass weight={unused[0]!r} to use them, or weight=None.",
            stacklevel=2,
        )
    return *ends, None
