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
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def _open_zip(stream: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(stream)
    members = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not name.startswith("__MACOSX")
    ]
    if len(members) != 1:
        raise ValueError(
            f"This is a workbook or an archive of {len(members)} files. Save the sheet "
            "as CSV, or unpack the archive and pass the file that holds the graph."
        )
    return archive.open(members[0])


def unpack(data: bytes) -> bytes:
    """Undo gzip, bzip2, xz or zip compression, whatever the file is called."""
    openers: dict[bytes, Any] = {
        b"\x1f\x8b": gzip.open,
        rb"BZh[1-9]1AY": bz2.open,
        b"\xfd7zXZ": lzma.open,
        b"PK\x03\x04": _open_zip,
    }
    opener = next((o for magic, o in openers.items() if re.match(magic, data)), None)
    if opener is None:
        return data
    chunks = []
    try:
        with opener(io.BytesIO(data)) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                chunks.append(chunk)
                if sum(map(len, chunks)) > MAX_UNPACKED_BYTES:
                    raise ValueError(
                        f"The file unpacks to over {MAX_UNPACKED_BYTES:,} bytes. If "
                        "that is expected, unpack it first."
                    )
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
    return b"".join(chunks)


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
        if not _BINARY.search(text):
            line = data.count(b"\n", 0, error.start) + 1
            sample = text[max(error.start - 15, 0) : error.start + 15]
            warnings.warn(
                f"The file is not UTF-8, so it was read as Windows-1252: line {line} "
                f"has {sample!r}. Pass encoding= to confirm or correct this.",
                stacklevel=2,
            )
        return text


def decode(data: bytes | str, encoding: str | None) -> str:
    """Return composed Unicode text with plain line ends and no byte-order marks."""
    if isinstance(data, bytes):
        data = unpack(data)
        encoding = encoding or _marked_encoding(data)
        try:
            data = data.decode(encoding) if encoding else _decode_unmarked(data)
        except (UnicodeError, LookupError) as error:
            raise ValueError(
                f"Cannot decode the file ({error}). It is truncated, is not text, or "
                "needs another encoding=."
            ) from error
    if _BINARY.search(data):
        raise ValueError(
            "The file holds binary data. Export the graph as text, or pass the right "
            "encoding=."
        )
    text = re.sub(r"\r+\n?", "\n", data) if "\r" in data else data
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text))
    # DOS tools end a file with Ctrl-Z.
    return text.rstrip("\x1a")
