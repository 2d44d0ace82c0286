"""From a path, an upload or the environment to text: size limits, compression and encodings."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import IO

from central.model.errors import InputError

Source = Path | str | bytes
MEGABYTE = 1_000_000
_CHUNK_BYTES = 4 * MEGABYTE
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN_FORMATS = {
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1": "a Parquet file",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"BZh91AY": "a bzip2 archive",
    b"SQLite format": "an SQLite database",
}
_MIXED = "utf-8 and cp1252"
_WESTERN = "äöüÄÖÜßéèêàâçñáíóúãõåøæÅØÆÉÈÀÇÑÁÍÓÚìòùîôûëï°º²³µ€£§–’“”·\xa0"
_LATIN_PAGES = {
    "cp1252": _WESTERN,
    "cp1250": "ąćęłńóśźżčďěňřšťůýžőűáéíúöüăâîşţŁŚŻČŠŽŘÚÉÁ°",
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_CYRILLIC = "абвгдежзийклмнопрстуфхцчшщъыьэюяіїє"
UNPACKING_ERRORS = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)


def name_of(source: Source, name: str | None = None) -> str:
    return name or ("the upload" if isinstance(source, bytes) else str(source))


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def check_size(size: int, limit: int, name: str, state: str = "") -> None:
    if size > limit:
        raise InputError(f"{name}: it is too large{state}: the limit is {limit / MEGABYTE:g} MB")


def read_bytes(source: Source, limit: int, name: str) -> bytes:
    """Returns the content, unpacked if it is gzipped. `limit` holds for both forms."""
    if isinstance(source, bytes):
        data = source
        check_size(len(data), limit, name)
    else:
        try:
            check_size(Path(source).stat().st_size, limit, name)
            with Path(source).open("rb") as file:
                data = read_limited(file, limit, name)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
    if data.startswith(b"\x1f\x8b"):
        return _gunzip(data, limit, name)
    return data


def read_limited(file: IO[bytes] | gzip.GzipFile, limit: int, name: str, state: str = "") -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_CHUNK_BYTES):
        check_size(content.tell() + len(chunk), limit, name, state)
        content.write(chunk)
    return content.getvalue()


def _gunzip(data: bytes, limit: int, name: str) -> bytes:
    # The trailer states the unpacked size. In a cut file those bytes are noise, often past deflate's ratio.
    stated = int.from_bytes(data[-4:], "little")
    if stated <= 1032 * len(data):
        check_size(stated, limit, name, " when unpacked (or it is cut short)")
    try:
        return read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)), limit, name, " when unpacked")
    except UNPACKING_ERRORS as error:
        raise InputError(f"{name}: the gzip file is damaged or cut short ({error})") from None


def to_utf8(data: bytes, name: str) -> tuple[bytes, str]:
    """Returns the text as UTF-8, with no byte-order mark and Unix line ends, and the encoding that it had."""
    for magic, what in _FOREIGN_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{name}: this is {what}; save it as text, or a table as CSV or xlsx")
    encoding = _wide_encoding(data) or ("utf-8" if _is_utf8(data) else _code_page(data, name))
    if encoding != "utf-8":
        try:
            data = _decoded(data, encoding).encode()
        except UnicodeError as error:
            raise InputError(f"{name}: it starts as {encoding} text, but is damaged ({error})") from None
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    if data.endswith((b"\0", b"\x1a")):
        data = data.rstrip(b"\0\x1a")
    if b"\0" in data:
        raise InputError(f"{name}: this is binary data, not text")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.startswith(b"```") and data.rstrip().endswith(b"```"):  # Copied with its code fence.
        data = b"\n" + data.partition(b"\n")[2].rstrip().removesuffix(b"```")
    return data, encoding


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, the zero bytes of digits and separators give the width and the byte order away.
    head = data[:4000]
    zero = tuple(head[offset::4].count(0) > len(head) / 10 for offset in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zero[0], zero[1], zero[2], zero[3]))


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK_BYTES):
            decoder.decode(data[start : start + _CHUNK_BYTES], final=start + _CHUNK_BYTES >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, name: str) -> str:
    """Returns the legacy encoding in which the rare characters make the likeliest European text.

    A general detector has too little to go on: an export has a handful of them, all in its header.
    """
    runs = [match[0] for match in islice(re.finditer(rb"[\x80-\xff]{1,100}", data), 500)]
    sample = b"".join(runs)
    if any(
        not run.decode(errors="ignore").isascii() for run in runs if len(run) > 1 and run[0] in b"\xc2\xc3"
    ):
        return _MIXED
    # In a Latin script they stand alone or in pairs; in Cyrillic they make whole words.
    in_words = 2 * sum(len(run) for run in runs if len(run) > 3) > len(sample)
    pages = {"cp1251": _CYRILLIC} if in_words else _LATIN_PAGES
    if b"\r" in data and b"\n" not in data:  # Only old Macs end lines so.
        pages = {"mac-roman": _WESTERN} | pages
    scores = {
        page: sum(letter in letters for letter in sample.decode(page, "replace"))
        for page, letters in pages.items()
    }
    best = max(scores, key=scores.__getitem__)
    if len(sample) > 3 and scores[best] < 0.7 * len(sample):
        raise InputError(f"{name}: its encoding cannot be told; save it as UTF-8")
    return best


def _decoded(data: bytes, encoding: str) -> str:
    if encoding != _MIXED:
        return data.decode(encoding)
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(strays)


def secret(variable: str) -> str | None:
    """Returns the variable's value, or else the content of the file that `<variable>_FILE` names."""
    if value := os.environ.get(variable):
        return value
    if not (path := os.environ.get(f"{variable}_FILE")):
        return None
    try:
        value = Path(path).read_text("utf-8-sig").strip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"{variable}_FILE names {path}, which cannot be read: {cause}") from None
    if not value:
        raise InputError(f"{variable}_FILE names {path}, which is empty")
    return value
