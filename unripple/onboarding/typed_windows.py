"""Ripple windows as people type them into a list: `22-06`, `Mo-Fr 11.00 bis 12.00 Uhr`, `de 22h à 6h`."""

import re

from central.files.spelling import quoted
from central.model.ripple import format_window
from central.model.words import fold
from shared.ripple import EVERY_DAY
from shared.slots import SLOT_MINUTES, SLOTS_PER_DAY

_MAX_CHARACTERS = 1000
_WEEKS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
)
_FILLER = r"\b(?:from|von|de|du|dalle|dal|ore|daily|taglich|and|und|et|e)\b|uhr\b"
_TO = r"[–—−]|\b(?:to|bis|a|au|alle|al)\b"
_TIME = r"(\d{1,2})(?:[:.h]?(\d\d)(?::00)?)? ?(am|pm|h)?"
_WINDOW = re.compile(rf"[ ,;&+/]*([a-z][a-z,.: -]*)?{_TIME} ?- ?{_TIME}(?![\d:.a-z])[ ,;&+/]*")


def read_windows(text: str) -> tuple[list[str], bool]:
    """Returns the windows as `site.toml` spells them, and whether a time was rounded. Raises `ValueError`."""
    rest = " ".join(re.sub(_TO, "-", re.sub(_FILLER, " ", fold(text))).split())
    windows, rounded = list[str](), False
    while rest or not windows:
        if len(rest) > _MAX_CHARACTERS or not (match := _WINDOW.match(rest)):
            raise ValueError(f"{quoted(text)} is not a window such as '22:00-02:30' or 'Mon-Fri 11:00-12:00'")
        minutes = _minutes(match[2], match[3], match[4]), _minutes(match[5], match[6], match[7])
        if match[7] in ("am", "pm") and match[4] not in ("am", "pm"):
            raise ValueError(f"{quoted(text)} needs am or pm after both times")
        start, end = (round(each / SLOT_MINUTES) for each in minutes)
        if (start := start % SLOTS_PER_DAY) == end:
            raise ValueError(f"{quoted(text)} starts and ends at one time; a whole day is 00:00-24:00")
        rounded |= any(each % SLOT_MINUTES for each in minutes)
        windows.append(format_window((_days(match[1]) if match[1] else EVERY_DAY, start, end)))
        rest = rest[match.end() :]
    return windows, rounded


def _minutes(hours: str, minutes: str | None, suffix: str | None) -> int:
    hour, minute = int(hours), int(minutes or 0)
    if minute >= 60 or (hour, minute) > ((12, 59) if suffix in ("am", "pm") else (24, 0)):
        raise ValueError(f"{hour}:{minute:02d}{suffix or ''} is not a time of day")
    return 60 * (hour % 12 + 12 * (suffix == "pm") if suffix in ("am", "pm") else hour) + minute


def _days(text: str) -> int:
    """Returns the weekdays' bits.

    `Di` is Tuesday in German and Sunday in French, so all the days must fit one language.
    """
    spans = [re.findall("[a-z]+", span) for span in re.findall(r"[a-z]+(?:[. ]*-[. ]*[a-z]+)?", text)]
    meanings = set()
    for week in map(str.split, _WEEKS):
        number = {day[:length]: at for at, day in enumerate(week) for length in range(2, len(day) + 1)}
        if all(name in number for span in spans for name in span):
            ends = [(number[span[0]], number[span[-1]]) for span in spans]
            meanings.add(sum({1 << (a + step) % 7 for a, b in ends for step in range((b - a) % 7 + 1)}))
    if len(meanings) != 1:
        cause = "names different days in different languages" if meanings else "is not a weekday"
        raise ValueError(f"{quoted(text.strip())} {cause}: use Mon, Tue, Wed, Thu, Fri, Sat or Sun")
    return meanings.pop()
