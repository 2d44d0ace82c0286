"""From a file to its sheets. The content tells the format; the file's name plays no part."""

import io
import re
import zipfile
from collections import Counter

from central.files.documents import MAX_JSON_BYTES, parse_json
from central.files.sheets.json_series import json_sheets
from central.files.sheets.sheet import Sheet
from central.files.source import (
    MEGABYTE,
    UNPACKING_ERRORS,
    Source,
    check_size,
    is_zip,
    read_bytes,
    read_limited,
    to_utf8,
)
from central.files.spelling import listing
from central.model.errors import InputError

MAX_TABLE_BYTES = 500 * MEGABYTE
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# A comma comes last: it may be the decimal mark of a file that uses another.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_BYTES = 200_000


def open_sheets(source: Source, name: str, max_bytes: int = MAX_TABLE_BYTES) -> list[Sheet]:
    data = read_bytes(source, max_bytes, name)
    if is_zip(data):
        data = _unzipped(data, name, max_bytes)
    if is_zip(data) or data.startswith(_OLD_WORKBOOK):
        from central.files.sheets.workbook import workbook_sheets

        sheets = workbook_sheets(data, name)
    else:
        data, encoding = to_utf8(data, name)
        sheets = _text_sheets(data, name, encoding)
    if not sheets:
        raise InputError(f"{name}: there is no table in it")
    return sheets


def _text_sheets(text: bytes, name: str, encoding: str) -> list[Sheet]:
    if not (first := re.search(rb"\S", text)):
        raise InputError(f"{name}: the file is empty")
    start = text[first.start() : first.start() + 200]
    if re.match(rb'//[^\n]*\s*[{[]|\{\s*["}]|\[\s*[\[{\]]', start):
        check_size(len(text), MAX_JSON_BYTES, name, " for JSON")
        if re.match(rb"\s*\{[^\n]*\} *\n\{", text):  # An object on each line.
            text = b"[" + b",".join(line for line in text.split(b"\n") if line.strip()) + b"]"
        return json_sheets(parse_json(text.decode(), name), name)
    if re.match(rb"<[?!a-zA-Z]", start):
        raise InputError(f"{name}: this is a web page or XML, not a table; export it as CSV or xlsx")
    return [delimited_sheet(text, name, encoding)]


def _unzipped(data: bytes, name: str, max_bytes: int, nested: bool = False) -> bytes:
    """A workbook, once it is known to be within the limits, or the one file of an archive."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        files = [part for part in archive.infolist() if not part.is_dir() and "__MACOSX" not in part.filename]
        names = [part.filename for part in files]
        if any(part.flag_bits & 1 for part in files):
            raise InputError(f"{name}: the archive is password-protected; unpack it first")
        if "xl/workbook.xml" in names:
            from central.files.sheets.workbook import check_workbook

            check_size(sum(part.file_size for part in files), max_bytes, name, " when unpacked")
            check_workbook(archive, name)
            return data
        if "content.xml" in names or "[Content_Types].xml" in names:
            raise InputError(f"{name}: this office document is not an xlsx workbook; save it as xlsx or CSV")
        if len(files) != 1 or nested:
            raise InputError(f"{name}: the archive holds {listing(names, 4)}; unpack it, and name one table")
        check_size(files[0].file_size, max_bytes, name, " when unpacked")
        with archive.open(files[0]) as file:
            content = read_limited(file, max_bytes, name, " when unpacked")
    except UNPACKING_ERRORS as error:
        raise InputError(f"{name}: the archive or workbook is damaged or cut short ({error})") from None
    return _unzipped(content, name, max_bytes, nested=True) if is_zip(content) else content


def delimited_sheet(text: bytes, name: str, encoding: str) -> Sheet:
    if separator := _separator(text[:_SAMPLE_BYTES].decode(errors="ignore")):
        return Sheet(text, separator, name, f"{encoding} text with {_SEPARATORS[separator]}")
    # Aligned columns are set apart by runs of spaces, and their cells may hold single ones.
    spaces = rb"  +" if re.search(rb"\S  +\S", text[:_SAMPLE_BYTES]) else rb" +"
    lines = re.sub(rb"(?m)^ +", b"", text)
    return Sheet(re.sub(spaces, b"\t", lines), "\t", name, f"{encoding} text with spaces")


def _separator(sample: str) -> str | None:
    """The one that cuts the most lines into the same number of cells."""
    lines = [line for line in re.sub(r'"[^"\n]*"', "x", sample).split("\n") if line.strip()][:1000]
    scores = {}
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        scores[separator] = (counts.total() + max(counts.values(), default=0)) / 2
    best = max(scores.values())
    return next((separator for separator, score in scores.items() if best and score >= 0.6 * best), None)
