"""The operator's pauses and the customers' opt-outs."""

from dataclasses import asdict, replace
from typing import Literal

from central.control.memory import SiteMemory, plain
from central.model.errors import InputError
from central.model.relay import RelayDevice
from central.model.status import Override
from central.model.time import stamp
from shared.slots import SLOTS_PER_DAY

FOR_GOOD = 2**40
_MAX_DAYS = 3660
_Kind = Literal["pause", "opt_out"]


class Overrides:
    """Each is logged under `by`, and followed by a new plan. A board still ends a block by its contract."""

    def __init__(self, memory: SiteMemory) -> None:
        self._memory = memory
        stored = (Override(**fields) for fields in memory.states.get("holds", []))
        self._overrides = {(override.kind, override.device): override for override in stored}
        self.by_button: dict[str, Override] = {}
        """By board: the opt-out that a customer made there."""
        self.buttons_to_end: set[str] = set()

    def pause(self, device: str | None, by: str, until_slot: int | None = None) -> None:
        """Release a device or, with None, the whole site."""
        self._begin("pause", device, by, until_slot, "paused")

    def resume(self, device: str | None, by: str) -> None:
        self._end("pause", device, by, "resume", "resumed")

    def opt_out(self, device: str, by: str, until_slot: int | None = None) -> None:
        self._begin("opt_out", self._memory.site.device(device).id, by, until_slot, "opted out")

    def opt_in(self, device: str, by: str) -> None:
        self._end("opt_out", device, by, "opt_in", "opted in again")
        if self._button_of(device):
            house = self._memory.site.device(device).house
            del self.by_button[house]
            self.buttons_to_end.add(house)
            self._changed("opt_in", f"{house} ended the opt-out of its board's button", by, device)

    def active(self) -> list[Override]:
        now = self._memory.slot
        return [override for override in self._overrides.values() if (override.until_slot or FOR_GOOD) > now]

    def of(self, device: str) -> tuple[Override, ...]:
        return (
            *(override for override in self.active() if override.device in (None, device)),
            *self._button_of(device),
        )

    def opted_out_until(self, device: str) -> int:
        """Returns the slot at which an opt-out by the household's page or the API ends."""
        return (
            (override.until_slot or FOR_GOOD) if (override := self._overrides.get(("opt_out", device))) else 0
        )

    def released_until(self, device: str) -> int:
        """Returns the slot up to which the device runs freely.

        While the site is watched, a car is not steered even in thought.
        """
        if self._memory.site.watch and not isinstance(self._memory.site.device(device), RelayDevice):
            return FOR_GOOD
        return max((override.until_slot or FOR_GOOD for override in self.of(device)), default=0)

    @property
    def site_is_paused(self) -> bool:
        return any(override.device is None for override in self.active())

    def _button_of(self, id_: str) -> tuple[Override, ...]:
        device = self._memory.site.device(id_)
        override = self.by_button.get(device.house) if isinstance(device, RelayDevice) else None
        lasts = override and (override.until_slot or 0) > self._memory.slot
        return (replace(override, device=id_),) if override and lasts else ()

    def _begin(self, kind: _Kind, device: str | None, by: str, until_slot: int | None, verb: str) -> None:
        memory = self._memory
        now, subject = memory.slot, self._subject(device)
        if until_slot is not None and not now < until_slot <= now + _MAX_DAYS * SLOTS_PER_DAY:
            raise InputError(f"the end must be after {stamp(now)}, and within ten years")
        if (old := self._overrides.get((kind, device))) and old.until_slot == until_slot:
            return
        self._overrides[kind, device] = Override(kind, plain(by), memory.now, until_slot, device)
        end = "further notice" if until_slot is None else stamp(until_slot)
        self._changed(kind, f"{subject} {verb} until {end}", by, device)

    def _end(self, kind: _Kind, device: str | None, by: str, event: str, verb: str) -> None:
        subject = self._subject(device)
        if self._overrides.get((kind, device)) in self.active():
            del self._overrides[kind, device]
            self._changed(event, f"{subject} {verb}", by, device)

    def _subject(self, device: str | None) -> str:
        return "the whole site" if device is None else self._memory.site.device(device).id

    def _changed(self, event: str, text: str, by: str, device: str | None) -> None:
        self._memory.remember("holds", [asdict(override) for override in self.active()])
        self._memory.event(event, text, by, device)
        self._memory.wants_plan = True
