"""What goes wrong in a replay and when, and the file that says so. docs/reference/rig.md describes it."""

import logging
import math
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from central.files.documents import Document, Problems, read_toml, validate
from central.files.spelling import key_of, quoted, suggestion
from central.model.device import Share
from central.model.site import Site
from central.model.time import slot_of
from shared.slots import SLOT_SECONDS, SLOTS_PER_HOUR


class FaultKind(StrEnum):
    OUTAGE = "outage"
    POWER_CUT = "power_cut"
    CENTRAL_CRASH = "central_crash"
    BROKER_RESTART = "broker_restart"
    BLOCK_ALL = "block_all"
    CLOCK_JUMP = "clock_jump"
    CORRUPT_FLASH = "corrupt_flash"


@dataclass(frozen=True)
class Fault:
    """It strikes just before `start_slot`. One of no slots is over at once, like a restart."""

    kind: FaultKind
    start_slot: int
    slots: int = 0
    board: str | None = None
    """Every board when left out."""
    by_slots: int = 0
    """How far a clock jumps."""

    def lasts_through(self, slot: int) -> bool:
        # Central is away for a slot at least, or the loop would not notice.
        least = self.kind is FaultKind.CENTRAL_CRASH
        return self.start_slot <= slot < self.start_slot + max(self.slots, least)

    def hits(self, board: str) -> bool:
        return self.board in (None, board)


@dataclass(frozen=True)
class Noise:
    """The share of messages, each way, to which each of these happens."""

    loss: float = 0.0
    delay: float = 0.0
    duplicate: float = 0.0
    reorder: float = 0.0
    longest_delay_s: int = 1800

    def __bool__(self) -> bool:
        return any((self.loss, self.delay, self.duplicate, self.reorder))


@dataclass(frozen=True)
class Faults:
    faults: tuple[Fault, ...] = ()
    noise: Noise = Noise()

    def __bool__(self) -> bool:
        return bool(self.faults or self.noise)

    def lasting(self, kind: FaultKind, slot: int) -> list[Fault]:
        return [fault for fault in self.faults if fault.kind is kind and fault.lasts_through(slot)]

    def striking(self, kind: FaultKind, slot: int) -> list[Fault]:
        return [fault for fault in self.faults if fault.kind is kind and fault.start_slot == slot]


log = logging.getLogger(__name__)

MAX_FAULTS = 10_000
_YEAR_H = 366 * 24
_NEED_HOURS = (FaultKind.OUTAGE, FaultKind.BLOCK_ALL, FaultKind.CLOCK_JUMP)
_HIT_EVERY_BOARD = (FaultKind.CENTRAL_CRASH, FaultKind.BROKER_RESTART)


class _Entry(Document):
    kind: FaultKind
    at: datetime
    hours: Annotated[float, Field(ge=0, le=10 * _YEAR_H)] = 0
    board: str | None = None
    by_hours: Annotated[float, Field(ge=-10 * _YEAR_H, le=10 * _YEAR_H)] = 0

    @field_validator("at", mode="before")
    @classmethod
    def _a_moment(cls, value: Any) -> Any:
        try:
            moment = datetime.fromisoformat(value.strip().upper()) if isinstance(value, str) else value
        except ValueError:
            moment = None
        if not isinstance(moment, date):
            raise ValueError(f"{quoted(value)} is not a time; write it like 2022-01-20T06:00:00Z")
        if not isinstance(moment, datetime) or moment.tzinfo is None:
            raise ValueError(f"{value} has no time zone; write it like 2022-01-20T06:00:00Z, or with +01:00")
        if not 1971 <= moment.year <= 2150:
            raise ValueError(f"the year {moment.year} is not between 1971 and 2150")
        return moment

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind in _NEED_HOURS and not self.hours:
            raise ValueError(f"{self.kind} needs hours above 0")
        if self.kind in _HIT_EVERY_BOARD and self.board is not None:
            raise ValueError(f"{self.kind} hits every board, so it takes no board")
        if (self.kind is FaultKind.CLOCK_JUMP) != bool(self.by_hours):
            raise ValueError("by_hours is for clock_jump, which needs it")
        if self.by_hours * SLOTS_PER_HOUR % 1:
            raise ValueError("by_hours must be a whole number of quarter-hours")
        return self


class _File(Document):
    version: Literal[1] = 1
    loss: Share = 0
    delay: Share = 0
    duplicate: Share = 0
    reorder: Share = 0
    longest_delay_minutes: Annotated[float, Field(gt=0, le=_YEAR_H * 60)] = 30
    fault: list[_Entry] = Field(default_factory=list, max_length=MAX_FAULTS)


def read_faults(path: Path, site: Site) -> Faults:
    file = validate(_File, read_toml(path), path)
    faults, problems = [], []
    for number, entry in enumerate(file.fault, 1):
        board = entry.board
        if board is not None and board not in site.boards:
            alike = [known for known in site.boards if key_of(known) == key_of(board)]
            if len(alike) != 1:
                advice = suggestion(board, site.boards)
                problems.append(f"{path}: fault {number}, board: there is no board {quoted(board)}; {advice}")
                continue
            board = alike[0]
        # A fault covers every slot that it touches.
        start = slot_of(entry.at)
        stop = math.ceil(round((entry.at.timestamp() + entry.hours * 3600) / SLOT_SECONDS, 6))
        slots = stop - start if entry.hours else 0
        faults.append(Fault(entry.kind, start, slots, board, round(entry.by_hours * SLOTS_PER_HOUR)))
    if problems:
        raise Problems(problems)
    longest_delay_s = math.ceil(file.longest_delay_minutes * 60)
    noise = Noise(file.loss, file.delay, file.duplicate, file.reorder, longest_delay_s)
    if not (faults or noise):
        log.warning("%s holds no fault", path)
    return Faults(tuple(faults), noise)
