"""The times for which the site's limit is another than that of `site.toml`."""

from dataclasses import astuple, replace

from central.control.memory import SiteMemory
from central.model.errors import InputError
from central.model.limit import LimitWindow, limit_curve_kw
from central.model.series import Floats
from central.model.time import stamp
from shared.slots import SLOTS_PER_DAY

MAX_WINDOWS = 1000
"""So many may lie ahead. As many of the past are kept, to be shown."""
_MAX_AHEAD_DAYS = 366


class Limits:
    """Each change is logged under `by`, and followed by a new plan. None changes the past."""

    def __init__(self, memory: SiteMemory) -> None:
        self._memory = memory
        self.windows = tuple(LimitWindow(*fields) for fields in memory.states.get("limits", []))
        """In order of time. They do not overlap."""

    def set(self, limit_kw: float, by: str, start_slot: int | None, stop_slot: int) -> None:
        """Sets a limit, and replaces what was set for that time before.

        Without a start, it holds from now.
        """
        site, now = self._memory.site, self._memory.slot
        if site.limit_kw is None:
            raise InputError(f"{site.name} does not plan for a limit: give it a limit_kw in site.toml first")
        if not now < stop_slot <= now + _MAX_AHEAD_DAYS * SLOTS_PER_DAY:
            raise InputError(f"the end must be after {stamp(now)}, and within a year")
        new = LimitWindow(max(start_slot or now, now), stop_slot, limit_kw)
        if new in self.ahead():
            return
        windows = sorted([*self._outside(new.start_slot, stop_slot), new], key=astuple)
        if sum(window.stop_slot > now for window in windows) > MAX_WINDOWS:
            raise InputError(f"at most {MAX_WINDOWS} limits may lie ahead")
        text = f"the limit is {limit_kw:g} kW from {stamp(new.start_slot)} until {stamp(stop_slot)}"
        self._change(windows, text, by)

    def clear(self, by: str) -> None:
        """Returns the site to the limit of `site.toml`, from now on."""
        if ahead := self.ahead():
            past = self._outside(self._memory.slot, ahead[-1].stop_slot)
            self._change(past, "the limit is the site's own again", by)

    def ahead(self) -> list[LimitWindow]:
        """Returns the windows that have not ended, from the present slot on."""
        now = self._memory.slot
        return [replace(w, start_slot=max(w.start_slot, now)) for w in self.windows if w.stop_slot > now]

    def at_kw(self, slot: int) -> float | None:
        return self._memory.site.limit_kw and float(self.curve_kw(slot, slot + 1)[0])

    def curve_kw(self, start: int, stop: int) -> Floats:
        return limit_curve_kw(self._memory.site.limit_kw, self.windows, start, stop)

    def _outside(self, start: int, stop: int) -> list[LimitWindow]:
        before = [replace(w, stop_slot=min(w.stop_slot, start)) for w in self.windows if w.start_slot < start]
        after = [replace(w, start_slot=max(w.start_slot, stop)) for w in self.windows if w.stop_slot > stop]
        return before + after

    def _change(self, windows: list[LimitWindow], text: str, by: str) -> None:
        self.windows = tuple(windows[-2 * MAX_WINDOWS :])
        self._memory.remember("limits", [list(astuple(window)) for window in self.windows])
        self._memory.event("limit", text, by)
        self._memory.wants_plan = True
