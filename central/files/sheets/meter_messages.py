"""The messages that meter systems exchange, as one table: Swiss SDAT, EDIFACT MSCONS and Australian NEM12."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from xml.etree import ElementTree

from pydifact.exceptions import EDISyntaxError
from pydifact.parser import Parser

from central.files.sheets.sheet import Sheet, number_text, sheet_of
from central.files.source import MEGABYTE, check_size
from central.files.spelling import quoted
from central.model.errors import InputError

MAX_MESSAGE_BYTES = 250 * MEGABYTE
_UNITS = {"KWT": "kW", "MAW": "MW", "WHR": "Wh", "K3": "kvarh", "K5": "kvar", "KVR": "kvar", "MTQ": "m3"}
_CAUSES: dict[type, str] = {KeyError: "{} is no known code", IndexError: "a record is too short"}
_STARTS = {
    "SDAT": rb"(?s)\s*<.{0,2000}?(?:Validated|Aggregated)MeteredData",
    "MSCONS": rb"(?s)\s*UN[ABH].{0,2000}?MSCONS",
    "NEM12": rb'(?:sep=.)?\s*"?(?:100\W+NEM12|200\W.*\n"?300\W)',
}


class Value(NamedTuple):
    point: str
    quantity: str
    start: datetime
    end: datetime | None
    number: str
    """Empty if the message marks it as missing or unusable."""
    is_measured: bool


def message_format(text: bytes) -> str | None:
    return next((form for form, start in _STARTS.items() if re.match(start, text[:4000])), None)


def messages_sheet(texts: list[bytes], name: str) -> Sheet:
    """Returns one sheet of messages of one format. A later one corrects the values of an earlier one."""
    form = message_format(texts[0]) or ""
    check_size(sum(map(len, texts)), MAX_MESSAGE_BYTES, name, f" for {form}")
    read = {"SDAT": _sdat, "MSCONS": _mscons, "NEM12": _nem12}[form]
    try:
        with warnings.catch_warnings(action="ignore"):  # pydifact warns of segments that it cannot validate.
            values, counts = _latest(value for text in sorted(texts, key=_created) for value in read(text))
    except (ValueError, LookupError, ArithmeticError, ElementTree.ParseError, EDISyntaxError) as error:
        cause = _CAUSES.get(type(error), "{}").format(str(error)[:200])
        raise InputError(f"{name}: this {form} message cannot be read: {cause}") from None
    if not values:
        raise InputError(f"{name}: this {form} message holds no readings")
    rows = ((v.point, v.quantity, str(v.start), str(v.end or ""), v.number) for v in values)
    sheet = sheet_of([("Station", "Quantity", "Start", "End", "Value"), *rows], name, form, 1)
    sheet.notes = [f"{count} value(s) {what}" for what, count in counts.items() if count]
    return sheet


def _created(text: bytes) -> bytes:
    found = re.search(rb"(?:Creation>|DTM\+137:|NEM12\W+)([-\dT:]+)", text[:4000])
    return found[1] if found else b""


def _latest(values: Iterable[Value]) -> tuple[list[Value], Counter[str]]:
    kept: dict[object, Value] = {}
    counts: Counter[str] = Counter()
    for value in values:
        value = value._replace(number=value.number and number_text(float(value.number.replace(",", "."))))
        # Without an offset, autumn's repeated hour would pass for a correction.
        key = value[:4] if value.start.tzinfo else len(kept)
        earlier = kept.setdefault(key, value)
        if value.number and value is not earlier:
            counts["are replaced by those of a later message"] += earlier.number not in ("", value.number)
            kept[key] = value
    estimates = sum(bool(value.number) and not value.is_measured for value in kept.values())
    counts["are marked as estimates or substitutes, and are kept"] = estimates
    return list(kept.values()), counts


def _per_interval(what: str, unit: str) -> str:
    return f"{what} per interval ({_UNITS.get(unit.upper(), unit)})"


def _sdat(text: bytes) -> Iterator[Value]:
    if b"<!DOCTYPE" in text:
        raise ValueError("it declares a document type, which SDAT never does")
    parser = ElementTree.XMLParser(encoding="utf-8")
    for _, block in ElementTree.iterparse(io.BytesIO(text.lstrip()), ["end"], parser):
        if block.tag.rpartition("}")[2] == "MeteringData":
            yield from _sdat_block(block)
            block.clear()


def _sdat_block(block: ElementTree.Element) -> Iterator[Value]:
    def field(path: str, default: str | None = None, within: ElementTree.Element = block) -> str:
        if (found := within.findtext("{*}" + path.replace("/", "/{*}"), default)) is None:
            raise ValueError(f"it lacks {path}")
        return found.strip()

    start = datetime.fromisoformat(field("Interval/StartDateTime"))
    minutes = {"MIN": 1, "HUR": 60, "DAY": 1440}[field("Resolution/Unit")]
    step = timedelta(minutes=minutes * int(field("Resolution/Resolution")))
    point = (block.findtext("*/{*}VSENationalID") or "").strip()
    flow = field("AggregationCriteria/FlowCharacteristic", "")
    ways = (("import", "ConsumptionMeteringPoint", "E17"), ("export", "ProductionMeteringPoint", "E18"))
    what = next((way for way, tag, code in ways if block.find("{*}" + tag) is not None or flow == code), "")
    if share := field("Product/ID/VSENationalCode", ""):  # An energy community's share of the whole.
        what += f" community {share}"
    quantity = _per_interval(what, field("Product/MeasureUnit"))
    for observation in block.iterfind("{*}Observation"):
        end = start + step * int(field("Position/Sequence", within=observation))
        volume, condition = field("Volume", "", observation), field("Condition", "", observation)
        is_placeholder = condition == "21" and not volume.strip("0.")  # A temporary zero.
        yield Value(point, quantity, end - step, end, "" if is_placeholder else volume, not condition)


def _segments(text: str) -> Iterator[tuple[str, list[str], list[str]]]:
    """Yields each segment's tag, and the components of its first two elements."""
    for interchange in filter(None, re.split(r"(?=UNA.{6}UNB)", text.replace("\n", "").strip())):
        for segment in Parser().parse(interchange):
            first, second = (
                [*([e] if isinstance(e, str) else e or ()), "", "", ""]
                for e in [*segment.elements, "", ""][:2]
            )
            yield segment.tag or "", first, second


@lru_cache(maxsize=4)
def _edifact_time(text: str, offset: str) -> datetime:
    if not (match := re.fullmatch(r"(\d{8})(\d\d)?(\d\d)?(\d\d)?([-+]\d\d(?:\d\d)?)?", text)):
        raise ValueError(f"{quoted(text)} is not a time")
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[1:4])
    midnight = datetime.fromisoformat(f"{match[1]}T00{match[5] or offset}")
    return midnight + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _mscons(text: bytes) -> Iterator[Value]:
    """Yields a message's values.

    The dates after a quantity give its interval. Without them, it follows on from the period's start.
    """
    point = obis = offset = ""
    period: dict[str, str] = {}
    dates, pending, count, is_open = period, None, 0, False
    for tag, first, second in _segments(text.decode()):
        if pending and tag in ("QTY", "LIN", "LOC", "NAD", "UNT"):
            start, end = _mscons_interval(dates, period, count, offset)
            status, number, unit = pending[:3]
            number = "" if status in ("20", "Z30") else number
            yield Value(point, _obis_quantity(obis, unit), start, end, number, status in ("220", "46", "79"))
            dates, pending, count = period, None, count + 1
        if tag in ("UNH", "UNT"):
            is_open = tag == "UNH"
        elif tag == "LOC" and first[0] in ("172", "90"):
            point = max(second, key=len)
        elif tag == "LIN":
            obis, count = "", 0
        elif tag == "PIA" and first[0] == "5":
            obis = second[0]
        elif tag == "QTY":
            dates, pending = {}, first
        elif tag == "DTM" and first[0] == "735":
            offset = first[1]
        elif tag == "DTM":
            dates[first[0]] = first[1]
    if is_open:
        raise ValueError("it is cut short before its UNT segment")


def _mscons_interval(
    dates: dict[str, str], period: dict[str, str], count: int, offset: str
) -> tuple[datetime, datetime | None]:
    if own := dates.get("163") or dates.get("7") or dates.get("9"):
        return _edifact_time(own, offset), _edifact_time(dates["164"], offset) if "164" in dates else None
    if not {"163", "672"} <= set(period):
        raise ValueError("a quantity has no time")
    step = timedelta(minutes=int(period["672"]))
    start = _edifact_time(period["163"], offset) + count * step
    return start, start + step


@lru_cache(maxsize=64)
def _obis_quantity(obis: str, unit: str) -> str:
    """Returns the title for an OBIS code.

    An OBIS code implies its unit: 4 to 7 in its middle are power, and 8 is a running total.
    """
    unit = unit or ("kW" if re.search(r"\.[4-7]\.", obis) else "kWh" if obis else "")
    what = f"gas {obis}" if obis.startswith("7-") else obis
    return f"{what} ({_UNITS.get(unit, unit)})" if ".8." in obis else _per_interval(what, unit)


def _nem12(text: bytes) -> Iterator[Value]:
    """Record 200 names a channel, 300 holds a day in market time, and 400 gives the quality of its parts."""
    day: list[Value] = []
    point, quantity, minutes = "", "", 0
    for line in text.decode().replace('"', "").split("\n"):
        kind, *cells = (cell.strip() for cell in line.split(next((s for s in ";\t" if s in line[:5]), ",")))
        if kind == "400":
            for index in range(int(cells[0]) - 1, int(cells[1])):
                day[index] = _with_quality(day[index], cells[2])
        elif kind == "200":
            way = {"E": "import", "B": "export"}.get(cells[3][:1], "other")
            point, minutes = cells[0], int(cells[7])
            quantity = _per_interval(f"{way} tariff {cells[3]}", cells[6])
        elif kind == "300":
            yield from day
            midnight, step = datetime.fromisoformat(f"{cells[0]}T00+10"), timedelta(minutes=minutes)
            numbers = cells[1 : next((n for n, cell in enumerate(cells) if cell[:1].isalpha()), 0)]
            if len(numbers) * minutes != 1440:
                raise ValueError(
                    f"day {cells[0]} has {len(numbers)} values of {minutes} min before its quality"
                )
            edges = [midnight + step * n for n in range(len(numbers) + 1)]
            values = (Value(point, quantity, edges[n], edges[n + 1], x, True) for n, x in enumerate(numbers))
            day = [_with_quality(value, cells[len(numbers) + 1]) for value in values]
    yield from day


def _with_quality(value: Value, flag: str) -> Value:
    return value._replace(number="" if flag[:1] == "N" else value.number, is_measured=flag[:1] in "AV")
