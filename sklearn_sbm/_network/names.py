"""The names of nodes: where they are found, and how two lists of them are matched."""

import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.utils import Bunch

_NAMES_SHOWN = 10
_FIXED_SPACES = "\u00a0\u2007\u202f"


def is_instance(value: Any, module: str, name: str) -> bool:
    """Test for a class of an optional package, without importing the package."""
    cls = getattr(sys.modules.get(module), name, None)
    return cls is not None and isinstance(value, cls)


def name_array(names: Iterable[Any]) -> np.ndarray:
    """Return a 1-D object array of names, even where the names are tuples."""
    if hasattr(names, "tolist"):
        names = names.tolist()
    return np.fromiter(names, dtype=object)


def plain_spaces(text: str) -> str:
    """Replace the no-break spaces that come with text from web pages."""
    for space in "" if text.isascii() else _FIXED_SPACES:
        text = text.replace(space, " ")
    return text


def as_text(name: Any) -> str:
    """Spell a name so that those which look the same are equal."""
    return unicodedata.normalize("NFC", plain_spaces(str(name)))


def list_names(names: Iterable[Any]) -> str:
    """Spell out the first few names for a message."""
    names = list(names)
    text = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    hidden = len(names) - _NAMES_SHOWN
    return f"{text} and {hidden} more" if hidden > 0 else text


def require_unique(names: Iterable[Any], what: str) -> None:
    """Refuse repeated names, which cannot identify nodes."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(
            f"Names are repeated in {what}: {list_names(repeated)}. "
            "Give each node a name of its own."
        )


def _axis_names(index: Any) -> np.ndarray | None:
    is_default = (
        index.name is None
        and index.dtype.kind in "iu"
        and np.array_equal(index, np.arange(len(index)))
    )
    return None if is_default or not len(index) else name_array(index)


def row_names(frame: Any) -> np.ndarray | None:
    """Return the names of a network's or a pandas table's rows, if it has any."""
    if isinstance(frame, Bunch) and frame.get("nodes") is not None:
        return name_array(frame.nodes)
    if any(is_instance(frame, "pandas", kind) for kind in ("DataFrame", "Series")):
        return _axis_names(frame.index)
    return None


def column_names(frame: Any) -> np.ndarray | None:
    """Return the columns of a frame, or None if they are the default."""
    if is_instance(frame, "pandas", "DataFrame"):
        return _axis_names(frame.columns)
    if is_instance(frame, "polars", "DataFrame"):
        default = [f"column_{index}" for index in range(frame.width)]
        return None if frame.columns == default else name_array(frame.columns)
    return None


def match_names(given: Iterable[Any], expected: Iterable[Any], what: str) -> np.ndarray:
    """Find the order that puts the names ``given`` in the order of ``expected``.

    Names that differ only as 7 differs from "7" match, since a CSV file gives the
    one in its index and the other in its header. ``what`` is the subject of the
    error message, such as "the rows of covariates".
    """
    given, expected = name_array(given).tolist(), name_array(expected).tolist()
    require_unique(given, what)
    if set(given) != set(expected):
        given_text = list(map(as_text, given))
        expected_text = list(map(as_text, expected))
        if sorted(given_text) != sorted(expected_text):
            raise ValueError(_describe_mismatch(given, expected, what))
        given, expected = given_text, expected_text
        require_unique(given, what)
    position = {name: index for index, name in enumerate(given)}
    return np.array([position[name] for name in expected], dtype=np.intp)


def _describe_mismatch(given: list, expected: list, what: str) -> str:
    message = f"The names in {what} do not match the nodes."
    for title, names, others in (
        ("Missing", expected, given),
        ("Not nodes", given, expected),
    ):
        known = set(others) | set(map(str, others))
        absent = [x for x in names if x not in known and str(x) not in known]
        if absent:
            message += f" {title}: {list_names(absent)}."
    return f"{message} Correct the names, or drop them to match by position."
