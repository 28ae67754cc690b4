"""Get from the bytes of a file to clean text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import warnings
import zipfile
import zlib
from typing import Any

MAX_UNPACKED_BYTES = 2**30
_CHUNK_BYTES = 2**24
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A))]
_CACHED = 2**15


def _open_zip(stream: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(stream)
    members = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not name.startswith("__MACOSX")
    ]
    if len(members) != 1:
        raise ValueError(
            f"This is an archive of {len(members)} files. Unpack it, and pass the file "
            "that holds the graph."
        )
    return archive.open(members[0])


def require_unpacked_size(n_bytes: int, advice: str) -> None:
    """Refuse compressed data that would swell beyond the limit."""
    if n_bytes > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"The file unpacks to over {MAX_UNPACKED_BYTES:,} bytes. If that is "
            f"expected, {advice}."
        )


def unpack(data: bytes, name: str) -> tuple[bytes, str]:
    """Undo gzip, bzip2, xz or zip compression; also return the name of the content."""
    openers: dict[bytes, Any] = {
        b"\x1f\x8b": gzip.open,
        rb"BZh[1-9]1AY": bz2.open,
        b"\xfd7zXZ": lzma.open,
        b"PK\x03\x04": _open_zip,
    }
    opener = next((o for magic, o in openers.items() if re.match(magic, data)), None)
    if opener is None:
        return data, name
    chunks = []
    try:
        with opener(io.BytesIO(data)) as stream:
            name = stream.name if opener is _open_zip else name
            while chunk := stream.read(_CHUNK_BYTES):
                chunks.append(chunk)
                require_unpacked_size(sum(map(len, chunks)), "unpack it first")
    except (
        EOFError,
        OSError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise ValueError(
            f"The compressed file is truncated or damaged ({error}). Get a new copy."
        ) from error
    return b"".join(chunks), re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)


def _is_binary(text: str) -> bool:
    # Searching for one character at a time is far quicker than a pattern, in cache.
    pieces = (text[at : at + _CACHED] for at in range(0, len(text), _CACHED))
    return any(control in piece for piece in pieces for control in _CONTROLS)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero bytes of its delimiters and digits.
    even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(data[:1000]) // 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _XML_ENCODING.match(data)
    return declared[1].decode() if declared else None


def _decode_unmarked(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        # In a file that is partly UTF-8, a guess would split one node into two.
        if not data.decode("utf-8", "ignore").isascii():
            raise
        text = data.decode("cp1252")
        if not _is_binary(text):
            line = data.count(b"\n", 0, error.start) + 1
            sample = text[max(error.start - 15, 0) : error.start + 15]
            warnings.warn(
                f"The file is not UTF-8, so it was read as Windows-1252: line {line} "
                f"has {sample!r}. Pass encoding= to confirm or correct this.",
                stacklevel=2,
            )
        return text


def decode(data: bytes | str, encoding: str | None) -> str:
    """Return the text, in the encoding that is given, marked or likeliest."""
    if isinstance(data, bytes):
        encoding = encoding or _marked_encoding(data)
        try:
            data = data.decode(encoding) if encoding else _decode_unmarked(data)
        except (UnicodeError, LookupError) as error:
            raise ValueError(
                f"Cannot decode the file ({error}). It is truncated, is not text, or "
                "needs another encoding=."
            ) from error
    if _is_binary(data):
        raise ValueError(
            "The file holds binary data. Export the graph as text, or pass the right "
            "encoding=."
        )
    return data.removeprefix("\ufeff")


def clean(text: str) -> str:
    """Compose accents, drop invisible marks and make line ends plain."""
    if "\r" in text:
        doubled = "\r\r" in text
        text = re.sub(r"\r+\n?", "\n", text) if doubled else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\u200b", "")
        text = unicodedata.normalize("NFC", text)
    # DOS tools end a file with Ctrl-Z.
    return text.rstrip("\x1a")
