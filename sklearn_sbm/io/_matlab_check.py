"""Check the structure of a MATLAB file, which SciPy's compiled reader trusts."""

import math
import struct
import zlib

from . import _text

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_COMPLEX_FLAG = 0x800
#: SciPy recurses in C, so that deep nesting would overflow the stack.
_MAX_DEPTH = 20


def checked_copy(data: bytes) -> bytes:
    """Return the file uncompressed, with only variables of the plain classes."""
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    kept, size = [data[:_HEADER_BYTES]], 0
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            kind, content = _elements(memoryview(_inflate(content, size)), order)[0]
        size += len(content)
        _require(kind == _MATRIX)
        if _is_plain(content, order, 0):
            kept += [struct.pack(f"{order}II", kind, len(content)), bytes(content)]
    return b"".join(kept)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("The MATLAB file is truncated or damaged. Get a new copy.")


def _inflate(content: memoryview, n_unpacked: int) -> bytes:
    try:
        # The first bytes declare the size, which spares unpacking an absurd one.
        head = zlib.decompressobj().decompress(content, 8)
        _require(len(head) == 8)
        order = "<" if head[0] else ">"
        size = 8 + struct.unpack(f"{order}II", head)[1]
        _text.require_unpacked_size(n_unpacked + size, "save it with '-nocompression'")
        stream = zlib.decompressobj()
        whole = stream.decompress(content, size + 8)
    except zlib.error:
        whole = b""
    _require(whole and stream.eof)
    return whole


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    """Split data into elements, each with its type."""
    found, at = [], 0
    while at < len(data):
        _require(at + 8 <= len(data))
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:
            # Up to four bytes share the eight of their tag.
            _require(kind >> 16 <= 4 and kind & 0xFFFF in _DATA_TYPES)
            found.append((kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]))
            at += 8
            continue
        _require(kind and at + 8 + size <= len(data))
        found.append((kind, data[at + 8 : at + 8 + size]))
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    return found


def _is_plain(matrix: memoryview, order: str, depth: int) -> bool:
    """Check a variable; tell whether it holds only numbers, text, cells and structs."""
    if depth > _MAX_DEPTH:
        raise ValueError("The MATLAB file is nested too deeply to be a graph.")
    if not (parts := _elements(matrix, order)):
        return depth > 0
    _require(len(parts) >= 3 and len(parts[0][1]) == 8)
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    kind, dimensions = flags & 0xFF, parts[1][1]
    if kind not in (_CELL, _STRUCT, *range(_CHAR, _LAST_NUMERIC + 1)):
        return False
    _require(len(dimensions) % 4 == 0 and 8 <= len(dimensions) <= 128)
    shape = struct.unpack(f"{order}{len(dimensions) // 4}I", dimensions)
    # A sparse matrix stores something for each column, and any other for each entry.
    if (shape[1] if kind == _SPARSE else math.prod(filter(None, shape))) > max(
        len(matrix), 2**20
    ):
        raise ValueError(
            f"The file declares an array of shape {shape} in only {len(matrix):,} "
            "bytes. Get a complete copy of it."
        )
    n_leaves = {_CELL: 3, _STRUCT: 5, _SPARSE: 6}.get(kind, 4)
    n_leaves += kind >= _SPARSE and bool(flags & _COMPLEX_FLAG)
    leaves, children = parts[:n_leaves], parts[n_leaves:]
    _require(len(leaves) == n_leaves and all(x in _DATA_TYPES for x, _ in leaves))
    _require(
        all(x == _MATRIX for x, _ in children) and (kind <= _STRUCT or not children)
    )
    return all(_is_plain(child, order, depth + 1) for _, child in children)
