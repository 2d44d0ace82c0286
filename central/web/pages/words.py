"""Limits, rules and times in plain words."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from babel.dates import format_date

from central.model.time import local_day, time_of
from central.model.words import gettext
from central.web.pages.language import ENGLISH, Language
from shared import verifier
from shared.slots import SLOT_SECONDS

REASONS = {
    verifier.DAILY_BUDGET: "not blocked: its blocking time for 24 hours was used up",
    verifier.MAX_BLOCK: "released: the block had reached its longest",
    verifier.MIN_RELEASE: "not blocked: it was still owed running time after the last block",
    verifier.MIN_BLOCK: "kept blocked: the block had not yet reached its shortest",
    verifier.NO_ROOM: "not blocked: too little blocking time was left for a whole block",
}
_STAMP = re.compile(r"(?:\bat )?(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ)")
_NEAR_DAYS = {-1: gettext("yesterday"), 0: gettext("today"), 1: gettext("tomorrow")}
# NOTE: A date pattern of the Unicode CLDR, as Tue 14 Jan.
_DAY_PATTERN = gettext("EEE d MMM")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return capitalised(text) + ("" if text.endswith((".", "?", "!")) else ".")


def chance(share: float) -> str:
    """Returns a chance as a percentage, and never as a certainty."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def runs(commands: str, command: str, start_slot: int) -> list[range]:
    found = re.finditer(f"{re.escape(command)}+", commands)
    return [range(start_slot + run.start(), start_slot + run.end()) for run in found]


class LocalTimes:
    """A site's wall clock, seen from now."""

    def __init__(self, timezone: str, now: float, language: Language = ENGLISH) -> None:
        self._language = language
        self.timezone, self.now, self.slot = timezone, now, int(now // SLOT_SECONDS)

    def clock(self, slot: int) -> str:
        return _clock(time_of(slot, self.timezone))

    def day(self, slot: int) -> str:
        day = local_day(slot, self.timezone)
        if near := _NEAR_DAYS.get((day - local_day(self.slot, self.timezone)).days):
            return self._language.say(near)
        return format_date(day, self._language.say(_DAY_PATTERN), self._language.code)

    def when(self, slot: int) -> str:
        return f"{self.day(slot)} {self.clock(slot)}"

    def moment(self, at: float) -> str:
        local = datetime.fromtimestamp(at, ZoneInfo(self.timezone))
        return f"{self.day(int(at // SLOT_SECONDS))} {_clock(local)}"

    def span(self, slots: range) -> str:
        """Returns a span within one day."""
        end = self.clock(slots.stop)
        return f"{self.clock(slots.start)}–{'24:00' if end == '00:00' else end}"

    def reword(self, text: str) -> str:
        """Returns the text with local times.

        The service writes UTC. Beside local times, that would be misread.
        """

        def local(found: re.Match[str]) -> str:
            try:
                return self.moment(datetime.fromisoformat(found[1]).timestamp())
            except (ValueError, OverflowError):
                return found[0]

        return _STAMP.sub(local, text)

    def field(self, slot: int) -> str:
        """Returns the time as an <input type="datetime-local"> takes it."""
        return f"{time_of(slot, self.timezone):%Y-%m-%dT%H:%M}"


def age(at: float, now: float) -> str:
    minutes = int(max(now - at, 0) // 60)
    if minutes < 120:
        return f"{minutes} min ago" if minutes else "just now"
    return f"{minutes // 60} h ago" if minutes < 48 * 60 else f"{minutes // (24 * 60)} days ago"


def _clock(moment: datetime) -> str:
    """Returns the time of day. A time that comes twice, as the clocks go back, names its zone."""
    is_repeated = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
    return f"{moment:%H:%M %Z}" if is_repeated else f"{moment:%H:%M}"
