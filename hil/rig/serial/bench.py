"""One board's acceptance test: its own firmware and pins, against a central on this computer."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import partial

from central.control.state import SiteState
from central.devices.heat_pump import HeatPump
from central.firmware.flashing.console import RESTART_S, BoardError
from central.firmware.flashing.relay_check import Ask, check_relays
from central.model.site import Site
from central.model.time import day_start
from hil.rig.faults import Fault, FaultKind, Faults
from hil.rig.rig import Rig
from hil.rig.serial.board import SerialBoard
from hil.rig.serial.harness import Harnessed, harnessed
from shared.commands import BLOCK, RELEASE
from shared.contract import Contract
from shared.ripple import EVERY_DAY, Timetable
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

_HOUSE = "bench"
_CONTRACT = Contract(max_block_per_day_slots=40, min_block_slots=2, max_block_slots=4, min_release_slots=3)
_MIDNIGHT = day_start(date(2030, 1, 7), "UTC")
# When each check begins, in slots from midnight. Eight relays take 16 slots to be blocked in turn.
_CONTRACT_AT, _RESTART_AT, _FALLBACK_AT = 20, 32, 44
_FAULTS = (
    Fault(FaultKind.POWER_CUT, _MIDNIGHT + _RESTART_AT + 3, 0),
    Fault(FaultKind.OUTAGE, _MIDNIGHT + _FALLBACK_AT + 1, SLOTS_PER_DAY),
)
_RIPPLE = Timetable(BLOCK, [(EVERY_DAY, _FALLBACK_AT + 6, _FALLBACK_AT + 9)])
_HASH = """
sys.path.insert(0, {bank!r})
try:
    from edge.update.bank import bank_hash
    _hash = bank_hash({bank!r}, lambda: None)
except Exception:
    _hash = None
sys.path.pop(0)
"""


@dataclass(frozen=True)
class Result:
    check: str
    passed: bool
    words: str


def bench(port: str | None, ask: Ask | None = None) -> Iterator[Result]:
    """Yields each check's result.

    It stops at the first failure, since each check builds on those before it.
    """
    with ExitStack() as stack:
        harness = stack.enter_context(harnessed(port))
        checks = _Checks(stack, harness, ask)
        in_order: list[Callable[[], str]] = [
            checks.firmware,
            checks.relays,
            checks.schedule,
            checks.contract,
            checks.restart,
            checks.fallback,
            checks.boot,
        ]
        for check in in_order:
            try:
                yield Result(check.__name__, True, check())
            except BoardError as error:
                yield Result(check.__name__, False, str(error))
                return


class _Checks:
    def __init__(self, stack: ExitStack, harness: Harnessed, ask: Ask | None) -> None:
        self._stack, self._harness, self._ask = stack, harness, ask
        self._devices = list(harness.wiring.relay_pins)
        self._slot = _MIDNIGHT

    def firmware(self) -> str:
        board = self._harness.board
        board.run(_HASH.format(bank=self._harness.bank), is_slow=True)
        if board.evaluate("_hash") != self._harness.firmware_id:
            raise BoardError("its files are damaged: flash it again")
        return f"{self._harness.firmware_id[:12]} is whole"

    def relays(self) -> str:
        if check_relays(self._harness.board, self._harness.wiring, self._ask) != self._harness.wiring:
            raise BoardError("it was flashed with the wrong polarity, so it blocks when it should release")
        return "each follows its pin" if self._ask else "each pin switches; nobody watched the relays"

    def schedule(self) -> str:
        devices = tuple(HeatPump(id_, _HOUSE, 1, _CONTRACT, _RIPPLE) for id_ in self._devices)
        site = Site(_HOUSE, "UTC", 100, devices)
        stand_ins = {_HOUSE: partial(SerialBoard, self._harness)}
        self._rig = Rig(self._stack, site, Faults(faults=_FAULTS), stand_ins=stand_ins)
        self._rig.start(
            SiteState(site, (_MIDNIGHT - 1) * SLOT_SECONDS),
            dict.fromkeys(self._devices, RELEASE * SLOTS_PER_DAY),
        )
        in_turn = {
            id_: (RELEASE * 2 * index + BLOCK * 2).ljust(_CONTRACT_AT, RELEASE)
            for index, id_ in enumerate(self._devices)
        }
        self._expect(in_turn, in_turn)
        return "it follows a signed schedule"

    def contract(self) -> str:
        self._expect_of_all(wishes="000000000111", applied="000011100111")
        return "told to block for too long, it releases and rests"

    def restart(self) -> str:
        # The cut ends the first block. Without its history, the board would not dare the second.
        self._expect_of_all(wishes="000000000111", applied="000111000111")
        return "after a reset it rests, and remembers its history"

    def fallback(self) -> str:
        self._expect_of_all(wishes="001", applied="001111000111")
        return "cut off, it finishes its schedule and then follows its timetable"

    def boot(self) -> str:
        board = self._harness.board
        self._rig.houses[_HOUSE].cut_power()
        if not board.starts_its_firmware(RESTART_S):
            raise BoardError("main.py does not start the firmware")
        return "it starts its firmware by itself"

    def _expect_of_all(self, wishes: str, applied: str) -> None:
        self._expect(dict.fromkeys(self._devices, wishes), dict.fromkeys(self._devices, applied))

    def _expect(self, wishes: dict[str, str], applied: dict[str, str]) -> None:
        rig, seen = self._rig, dict.fromkeys(self._devices, "")
        for index in range(len(applied[self._devices[0]])):
            rig.central_is_up(self._slot)
            if index == 0 and rig.exchange.link:
                rig.exchange.link.send_schedules(self._slot, wishes)
                rig.exchange.step(())
            for id_, command in rig.switch(self._slot).commands.items():
                seen[id_] += command
            self._slot += 1
        for id_ in self._devices:
            if seen[id_] != applied[id_]:
                raise BoardError(f"the pin of {id_} went {seen[id_]}, not {applied[id_]} (0 blocks)")
