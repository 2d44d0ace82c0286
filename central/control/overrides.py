"""The operator's pauses and the customers' opt-outs."""

from dataclasses import asdict, replace
from typing import Literal

from central.control.state import Journal, plain
from central.model.errors import InputError
from central.model.site import RelayDevice
from central.model.status import Override
from central.model.time import stamp
from shared.slots import SLOTS_PER_DAY

FOR_GOOD = 2**40
_MAX_DAYS = 3660
_Kind = Literal["pause", "opt_out"]


class Overrides:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        stored = (Override(**fields) for fields in journal.states.get("holds", []))
        self._holds = {(hold.kind, hold.device): hold for hold in stored}
        self.by_button: dict[str, Override] = {}
        """By board: the opt-out that a customer made there."""
        self.buttons_to_end: set[str] = set()

    def pause(self, device: str | None, by: str, until_slot: int | None = None) -> None:
        self._begin("pause", device, by, until_slot, "paused")

    def resume(self, device: str | None, by: str) -> None:
        self._end("pause", device, by, "resume", "resumed")

    def opt_out(self, device: str, by: str, until_slot: int | None = None) -> None:
        self._begin("opt_out", self._journal.device(device).id, by, until_slot, "opted out")

    def opt_in(self, device: str, by: str) -> None:
        with self._journal.changing():
            self._end("opt_out", device, by, "opt_in", "opted in again")
            if self._button_of(device):
                house = self._journal.device(device).house
                del self.by_button[house]
                self.buttons_to_end.add(house)
                self._changed("opt_in", f"{house} ended the opt-out of its board's button", by, device)

    def active(self) -> list[Override]:
        now = self._journal.clock.slot()
        return [hold for hold in self._holds.values() if (hold.until_slot or FOR_GOOD) > now]

    def of(self, device: str) -> tuple[Override, ...]:
        return (*(hold for hold in self.active() if hold.device in (None, device)), *self._button_of(device))

    def opted_out_until(self, device: str) -> int:
        """By the household's page or the API."""
        return (hold.until_slot or FOR_GOOD) if (hold := self._holds.get(("opt_out", device))) else 0

    def released_until(self, device: str) -> int:
        return max((hold.until_slot or FOR_GOOD for hold in self.of(device)), default=0)

    @property
    def site_is_paused(self) -> bool:
        return any(hold.device is None for hold in self.active())

    def _button_of(self, id_: str) -> tuple[Override, ...]:
        device = self._journal.device(id_)
        hold = self.by_button.get(device.house) if isinstance(device, RelayDevice) else None
        lasts = hold and (hold.until_slot or 0) > self._journal.clock.slot()
        return (replace(hold, device=id_),) if hold and lasts else ()

    def _begin(self, kind: _Kind, device: str | None, by: str, until_slot: int | None, verb: str) -> None:
        journal = self._journal
        with journal.changing():
            now, subject = journal.clock.slot(), self._subject(device)
            if until_slot is not None and not now < until_slot <= now + _MAX_DAYS * SLOTS_PER_DAY:
                raise InputError(f"the end must be after {stamp(now)}, and within ten years")
            if (old := self._holds.get((kind, device))) and old.until_slot == until_slot:
                return
            self._holds[kind, device] = Override(kind, plain(by), journal.clock.now(), until_slot, device)
            end = "further notice" if until_slot is None else stamp(until_slot)
            self._changed(kind, f"{subject} {verb} until {end}", by, device)

    def _end(self, kind: _Kind, device: str | None, by: str, event: str, verb: str) -> None:
        with self._journal.changing():
            subject = self._subject(device)
            if self._holds.get((kind, device)) in self.active():
                del self._holds[kind, device]
                self._changed(event, f"{subject} {verb}", by, device)

    def _subject(self, device: str | None) -> str:
        return "the whole site" if device is None else self._journal.device(device).id

    def _changed(self, event: str, text: str, by: str, device: str | None) -> None:
        self._journal.change.states["holds"] = [asdict(hold) for hold in self.active()]
        self._journal.event(event, text, by, device)
        self._journal.wants_plan = True
