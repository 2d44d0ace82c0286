"""One house's board, on the rig's clock."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any, Protocol

from central.model.relay import RelayDevice
from edge.store import STATE
from hil.rig.boards.flash import relay_commands
from hil.rig.boards.process import BoardError, Status


class DrivenBoard(Protocol):
    """What the rig uses of a `BoardProcess`. A real board on a serial port offers the same."""

    flash: Path
    status: Status
    resets: int
    last_words: str

    @property
    def is_on(self) -> bool: ...
    def power_on(self, **world: Any) -> None: ...
    def power_off(self) -> None: ...
    def order(self, **order: Any) -> None: ...
    def collect(self) -> Status: ...


StandIns = Mapping[str, Callable[[Path], DrivenBoard]]
"""By house: what makes its board from a flash folder, in place of a process."""


@dataclass(frozen=True)
class Decision:
    """What a board printed on its console when a slot began."""

    mode: str
    rules: tuple[str | None, ...]


class House:
    """Its board's time catches up only when there is something for it to do."""

    def __init__(self, devices: tuple[RelayDevice, ...], board: DrivenBoard) -> None:
        self.devices = devices
        self.board = board
        self.has_power = self.has_wifi = True
        self.has_switched = False
        """Since it last started."""
        self.decision: Decision | None = None
        self.awaited = 0
        """How many messages it will have received once those on their way have come."""
        self._now_s = self._sent = 0

    def begin_step(self, now_s: int, is_cut: bool, clock_error_s: int) -> None:
        world = {"wifi": self.has_wifi, "cut": is_cut, "ntp_unix_s": now_s + clock_error_s}
        if self.board.is_on:
            self.board.order(pass_ms=(now_s - self._now_s) * 1000, received=self.awaited, **world)
        else:
            self.board.power_on(**world)
        self._now_s = now_s

    def end_step(self) -> int:
        """Returns how many reports it sent."""
        resets = self.board.resets
        status = self.board.collect()
        if self.board.resets != resets:
            raise BoardError(f"the board of {self.devices[0].house} reset itself:\n{self.board.last_words}")
        for line in status.console:
            if line.startswith("slot "):
                _, _, mode, _, rules = line.split()
                self.decision = Decision(
                    mode, tuple(None if rule == "-" else rule for rule in rules.split(","))
                )
                self.has_switched = True
        sent, self._sent = status.sent - self._sent, status.sent
        return sent

    def commands(self) -> dict[str, str]:
        from_pins = relay_commands(self.board.status, len(self.devices))
        return {device.id: command for device, command in zip(self.devices, from_pins, strict=True)}

    def cut_power(self) -> None:
        self.board.power_off()
        self.awaited = self._sent = 0
        self.has_switched = False

    def damage_flash(self, dice: Random) -> None:
        path = self.board.flash / STATE
        stored = bytearray(path.read_bytes())
        stored[dice.randrange(len(stored))] ^= 1 << dice.randrange(8)
        path.write_bytes(stored)
