"""Read the header of a file in UCINET's DL."""

import re
from typing import NamedTuple

DL_START = re.compile(r"\A\s*dl\b[\s,]*(n[rcm]?\s*=?\s*\d|format\b)", re.IGNORECASE)
_WORD = re.compile(r""""([^"\n]*)"|'([^'\n]*)'(?![^\s,])|([^\s,]+)""")
_SIDE = r"(?:(row|col|column|matrix|level)s?[ \t]+)?"
#: All that may follow a list of labels, and so ends it.
_KEYWORD = re.compile(
    rf"\b{_SIDE}labels?(?:[ \t]*:?[ \t]*(embedded)\b:?|[ \t]*:)"
    r"|^[ \t]*(?=(?:format|diagonal|n[rcm]?)[ \t]*=)",
    re.IGNORECASE | re.MULTILINE,
)
_FORMATS = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el1": "edgelist1",
    "el2": "edgelist2",
    "nl1": "nodelist1",
    "nl2": "nodelist2",
}


class Header(NamedTuple):
    """What a file declares."""

    shape: tuple[int, int]
    n_matrices: int
    format: str
    two_mode: bool
    diagonal: bool
    row_labels: list[str] | None
    column_labels: list[str] | None
    matrix_labels: list[str] | None
    rows_embedded: bool
    columns_embedded: bool


def split_words(text: str) -> list[str]:
    """Split at spaces and commas, but not inside quotes."""
    return [a or b or c for a, b, c in _WORD.findall(text)]


def read_header(text: str) -> tuple[Header, str]:
    """Return the header, and the text of the data."""
    head, *data = re.split(
        r"(?i)\bdata[ \t]*:|^[ \t]*data[ \t]*$", text, maxsplit=1, flags=re.M
    )
    if not data:
        raise ValueError("The file has no line 'data:'. Is it truncated?")
    settings, *parts = _KEYWORD.split(head)
    lists, embedded = {}, set()
    for side, is_embedded, rest, keyword in zip(
        parts[::3], parts[1::3], parts[2::3], _KEYWORD.finditer(head), strict=True
    ):
        side = (side or "").lower().replace("level", "matrix")[:3]
        if is_embedded:
            embedded.add(side)
        if is_embedded or not keyword[0].strip():
            settings += f"\n{rest}"
        else:
            lists[side] = rest

    settings = settings.lower()
    sizes = {
        k: int(v) for k, v in re.findall(r"\b(n[rcm]?)\s*=?\s*([0-9]{1,30})", settings)
    }
    n_rows, n_columns = (sizes.get(key, sizes.get("n", 0)) for key in ("nr", "nc"))
    n_matrices = sizes.get("nm", 1)
    if not (n_rows and n_columns and n_matrices):
        raise ValueError("The header must give the size, as n=5 or as nr=5 nc=3.")
    given = re.search(r"\bformat\s*=?\s*(\w+)", settings)
    format = _FORMATS.get(given[1], given[1]) if given else "fullmatrix"
    if format not in _FORMATS.values():
        raise ValueError(
            f"DL's format {format!r} is not supported. Export the data as one of "
            f"{', '.join(_FORMATS.values())}."
        )
    rows = _labels(lists.get("row", lists.get("")), n_rows)
    columns = _labels(lists.get("col"), n_columns)
    two_mode = format.endswith("2") or n_rows != n_columns
    if rows and columns:
        two_mode = two_mode or set(rows).isdisjoint(columns)
    else:
        two_mode = two_mode or "n" not in sizes
    diagonal = not re.search(r"\bdiagonal\s*=?\s*(absent|no)", settings)
    if two_mode and (format.endswith("half") or not diagonal):
        raise ValueError(
            "A matrix of two sets of nodes has no diagonal, and no halves."
        )
    if rows and columns and not two_mode and rows != columns:
        raise ValueError(
            "The labels of the rows and of the columns differ. List the same nodes in "
            "the same order, or declare two sets of nodes with nr= and nc=."
        )
    header = Header(
        (n_rows, n_columns),
        n_matrices,
        format,
        two_mode,
        diagonal,
        rows or (None if two_mode else columns),
        columns,
        _labels(lists.get("mat"), n_matrices),
        bool(embedded & {"", "row"}),
        bool(embedded & {"", "col"}),
    )
    return header, data[0]


def _labels(text: str | None, count: int) -> list[str] | None:
    if text is None or not text.strip():
        return None
    # UCINET itself writes one label a line, with its spaces.
    lines = [line.strip().strip('",') for line in text.split("\n") if line.strip()]
    for labels in (split_words(text), lines):
        if len(labels) == count:
            return labels
    raise ValueError(
        f"The header declares {count:,} labels, but lists {len(split_words(text)):,}. "
        "Correct the size, or quote labels that hold spaces or commas."
    )
