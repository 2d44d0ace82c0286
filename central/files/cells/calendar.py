"""The spellings of dates and times, as patterns over shapes."""

import re
from functools import lru_cache

_MONTHS = (
    "january januar janner janvier januari gennaio enero janeiro",
    "february februar fevrier februari febbraio febrero fevereiro",
    "march marz maerz mrz mars maart mrt marzo marco marts",
    "april avril aprile abril",
    "may mai mei maggio mayo maio maj",
    "june juni juin giugno junio junho",
    "july juli juillet luglio julio julho",
    "august aout augustus agosto augusti",
    "september septembre settembre septiembre setembro",
    "october oktober octobre ottobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre dicembre diciembre dezembro desember",
)
ZONE_OFFSETS_H = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "aest": 10, "aedt": 11,
}  # fmt: skip
_NAME = r"(?P<name>[a-z]{3,10})"
_YEAR = r"(?P<year>0000|00)"
_DATES = (
    r"(?P<year>0000) ?[-/.年] ?(?P<month>00?) ?[-/.月] ?(?P<day>00?)[.日]?",
    rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)[-/.] ?{_YEAR}\.?",
    rf"(?P<day>00?)(?:st|nd|rd|th)?[-/. ]*(?:de )?{_NAME}[-/., ]*(?:de )?{_YEAR}",
    rf"{_NAME}[-. ]*(?P<day>00?)(?:st|nd|rd|th)?[-, ]+{_YEAR}",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t :_]0)",
)
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<sec>00)(?:[.,](?P<fraction>0+))?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
)
_ZONE = (
    rf" ?\(?(?P<zone>{'|'.join(ZONE_OFFSETS_H)})?"
    r"(?: ?(?P<sign>[-+])(?P<offset_h>00?)(?::?(?P<offset_min>00))?(?:\[.*| [a-z]{3,4})?)?\)?"
)
_WEEKDAY = r"(?:[a-z]{2,10}[.,]{0,2} )??"
_STAMPS = [
    re.compile(rf"'?{_WEEKDAY}{date}(?:(?:t|[ _:]|, | - | at | um | klo ){_CLOCK}{_ZONE})?")
    for date in _DATES
]
_CLOCK_ALONE = re.compile(rf"(?=00?(?:[:h]0| ?[ap]\.?m)){_CLOCK}{_ZONE}")
_HOUR_ALONE = re.compile(_CLOCK + _ZONE)
_HOURS = re.compile(r"(00?) ?- ?(00?)(?: ?h| uhr)?")
_RANGE_MARK = re.compile(r" ?(?:-|/|~|\.\.| to | bis | tot | a ) ?")


def month_number(name: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(full.startswith(name) for full in names.split())]
    return found[0] if len(found) == 1 else None


def _match(shape: str, start: int, stop: int) -> re.Match[str] | None:
    for pattern in (*_STAMPS, _CLOCK_ALONE):
        match = pattern.fullmatch(shape, start, stop)
        if match and ("name" not in pattern.groupindex or month_number(match["name"])):
            return match
    return None


@lru_cache(maxsize=4096)
def time_spellings(shape: str) -> tuple[re.Match[str] | None, tuple[re.Match[str], re.Match[str]] | None]:
    """Returns the shape as one time, and as a range from one to another. `00:00-01:00` is both."""
    if "0" not in shape:
        return None, None
    if hours := _HOURS.fullmatch(shape):
        first, last = (_HOUR_ALONE.fullmatch(shape, *hours.span(group)) for group in (1, 2))
        return None, first and last and (first, last)
    for mark in _RANGE_MARK.finditer(shape):
        start, end = _match(shape, 0, mark.start()), _match(shape, mark.end(), len(shape))
        if start and end and start["hour"] and end["hour"]:
            return _match(shape, 0, len(shape)) if mark[0] == "-" else None, (start, end)
    return _match(shape, 0, len(shape)), None


def has_date(match: re.Match[str]) -> bool:
    return "year" in match.re.groupindex
