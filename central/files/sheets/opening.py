"""From a file to its sheets. The content tells the format; the file's name plays no part."""

import codecs
import io
import re
import zipfile
from collections import Counter

from central.files.documents import MAX_JSON_BYTES, parse_json
from central.files.sheets.epw import epw_sheet, is_epw
from central.files.sheets.json_series import json_sheets
from central.files.sheets.meter_messages import message_format, messages_sheet
from central.files.sheets.sheet import Sheet
from central.files.sheets.workbook import check_workbook, workbook_sheets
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
_DESCRIPTION = re.compile(r"(?i)(metadat|readme|licen[cs]e|legend)[^/]*$|\.(html?|pdf)$")


def open_sheets(source: Source, name: str, max_bytes: int = MAX_TABLE_BYTES) -> list[Sheet]:
    data = read_bytes(source, max_bytes, name)
    files = _unzipped(data, name, max_bytes) if is_zip(data) else [data]
    if is_zip(files[0]) or files[0].startswith(_OLD_WORKBOOK):
        sheets = workbook_sheets(files[0], name)
    else:
        data, encoding = to_utf8(files.pop(), name)
        if message_format(data):
            return [messages_sheet([*(to_utf8(file, name)[0] for file in files), data], name)]
        sheets = _text_sheets(data, name, encoding)
    if not sheets:
        raise InputError(f"{name}: there is no table in it")
    return [epw_sheet(sheet) if is_epw(sheet) else sheet for sheet in sheets]


def _text_sheets(text: bytes, name: str, encoding: str) -> list[Sheet]:
    if not (first := re.search(rb"\S", text)):
        raise InputError(f"{name}: the file is empty")
    start = text[first.start() : first.start() + 200]
    if re.match(rb'//[^\n]*\s*[{[]|\{\s*["}]|\[\s*[\[{\]]', start):
        check_size(len(text), MAX_JSON_BYTES, name, " for JSON")
        if re.match(rb"\s*\{[^\n]*\} *\n\{", text):  # An object on each line.
            text = b"[" + b",".join(line for line in text.split(b"\n") if line.strip()) + b"]"
        return json_sheets(parse_json(text.decode(), name), name)
    if re.match(rb"<[?!a-zA-Z]|UN[AB]\W|100\WNEM13", start):
        what = {b"<": "a web page, or XML other than SDAT", b"U": "EDIFACT other than MSCONS", b"1": "NEM13"}
        raise InputError(f"{name}: this is {what[start[:1]]}; export the load profile as CSV or xlsx")
    return [delimited_sheet(text, name, encoding)]


def _unzipped(data: bytes, name: str, max_bytes: int, nested: bool = False) -> list[bytes]:
    """Returns a workbook that is within the limits, the one table of an archive, or its messages of one
    format.
    """
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        files = [part for part in archive.infolist() if not part.is_dir() and "__MACOSX" not in part.filename]
        names = [part.filename for part in files]
        if any(part.flag_bits & 1 for part in files):
            raise InputError(f"{name}: the archive is password-protected; unpack it first")
        check_size(sum(part.file_size for part in files), max_bytes, name, " when unpacked")
        if "xl/workbook.xml" in names:
            check_workbook(archive, name)
            return [data]
        if "content.xml" in names or "[Content_Types].xml" in names:
            raise InputError(f"{name}: this office document is not an xlsx workbook; save it as xlsx or CSV")
        tables = [part for part in files if not _DESCRIPTION.search(part.filename)] or files
        contents: list[bytes] = []
        for part in tables:
            with archive.open(part) as file:
                contents.append(read_bytes(read_limited(file, max_bytes, name), max_bytes, name))
            max_bytes -= len(contents[-1]) if len(tables) > 1 else 0
    except UNPACKING_ERRORS as error:
        raise InputError(f"{name}: the archive or workbook is damaged or cut short ({error})") from None
    forms = {message_format(content.removeprefix(codecs.BOM_UTF8)) for content in contents}
    if nested or len(forms) != 1 or (len(contents) > 1 and None in forms):
        raise InputError(f"{name}: the archive holds {listing(names, 4)}; unpack it, and name one table")
    return _unzipped(contents[0], name, max_bytes, nested=True) if is_zip(contents[0]) else contents


def delimited_sheet(text: bytes, name: str, encoding: str) -> Sheet:
    if separator := _separator(text[:_SAMPLE_BYTES].decode(errors="ignore")):
        return Sheet(text, separator, name, f"{encoding} text with {_SEPARATORS[separator]}")
    # Aligned columns are set apart by runs of spaces, and their cells may hold single ones.
    spaces = rb"  +" if re.search(rb"\S  +\S", text[:_SAMPLE_BYTES]) else rb" +"
    lines = re.sub(rb"(?m)^ +", b"", text)
    return Sheet(re.sub(spaces, b"\t", lines), "\t", name, f"{encoding} text with spaces")


def _separator(sample: str) -> str | None:
    """Returns the one that cuts the most lines into the same number of cells."""
    lines = [line for line in re.sub(r'"[^"\n]*"', "x", sample).split("\n") if line.strip()][:1000]
    scores = {}
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        scores[separator] = (counts.total() + max(counts.values(), default=0)) / 2
    best = max(scores.values())
    return next((separator for separator, score in scores.items() if best and score >= 0.6 * best), None)
