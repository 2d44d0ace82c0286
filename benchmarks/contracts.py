"""Random faults and hostile schedules through the firmware's controller: python -m benchmarks.contracts

The relays are read every five minutes of true time, and each of the three readings a slot goes to the
plant's audit, which shares no code with the verifier. It exits with 1 if a contract was broken.
"""

import argparse
import sys
import time
from collections import Counter
from contextlib import suppress
from random import Random

import numpy as np

from edge.clock import SLOT_MS, Clock
from edge.controller import Controller
from edge.settings_file import LONGEST_OFFSET_MS, settings_in
from edge.store import STATE, TERMS
from hil.plant.audit import broken_limits
from shared.contract import Contract
from shared.ripple import Timetable
from shared.slots import SLOTS_PER_DAY
from shared.wire.envelope import DroppedError
from shared.wire.orders import Schedule, Time
from tests.edge.micropython.workbench import START, MemoryStore, stored_settings

DAYS_PER_BOARD = 100
_THIRD_MS = SLOT_MS // 3
_EVENTS = {
    "schedule": 30,
    "true_time": 12,
    "wrong_time": 4,
    "unsigned_time": 4,
    "power_cut": 6,
    "damaged_flash": 1,
    "failing_flash": 1,
    "opt_out": 1,
    "terms": 2,
}


class Life:
    """One board with a heat pump and a water heater, under contracts drawn by lot."""

    def __init__(self, seed: int) -> None:
        self.dice = Random(seed)
        self.ceilings = [self._pump(), (self.dice.randint(8, 90), 1, 95, 1)]
        stored = stored_settings(offset_ms=self.dice.randrange(LONGEST_OFFSET_MS))
        for relay, limits in zip(stored["relays"], self.ceilings, strict=True):
            relay["contract"] = limits
        self.settings, self.store = settings_in(stored), MemoryStore()
        self.now_ms = START * SLOT_MS
        self.changes = [(0, "11")]
        """Each moment at which the relays changed, and to what."""
        self.disturbed_ms: list[int] = []
        self.events: Counter[str] = Counter()
        self._power_on()

    def live(self, days: int) -> None:
        stop_ms, names, weights = (
            self.now_ms + days * SLOTS_PER_DAY * SLOT_MS,
            *zip(*_EVENTS.items(), strict=True),
        )
        while self.now_ms < stop_ms:
            [name] = self.dice.choices(names, weights)
            self.events[name] += 1
            with suppress(DroppedError, OSError):
                getattr(self, name)()
            self._note()
            self._wait(self.dice.randrange(self.dice.choice((1, 1, 8, 8, 40, 100)) * SLOT_MS))

    def schedule(self) -> None:
        dice = self.dice
        runs = (dice.choice("001") * dice.randint(1, dice.choice((2, 30))) for _ in range(12))
        wishes = "0" * 96 if dice.random() < 0.5 else "".join(runs).ljust(96, "0")[:96]
        start = max((self.controller.clock.slot or 0) + dice.choice((1, 1, 1, 0, -20, 5)), 0)
        self.controller.take_schedule(Schedule(1, start, {"hp": wishes, "ewh": wishes[::-1]}))

    def true_time(self, error_s: int = 0) -> None:
        if nonce := self.controller.clock.question():
            before = self.controller.commands
            self.controller.set_time(Time(nonce, *divmod(self.now_ms // 1000 + error_s, 900)))
            self._disturb(before != self.controller.commands)

    def wrong_time(self) -> None:
        self.true_time(self._error_s())

    def unsigned_time(self) -> None:
        before = self.controller.commands
        self.controller.guess_time(*divmod(self.now_ms // 1000 + self._error_s(), 900))
        self._disturb(before != self.controller.commands)

    def power_cut(self) -> None:
        self._disturb()
        self.changes.append((self.now_ms, "11"))
        self.now_ms += self.dice.randrange(self.dice.choice((2000, SLOT_MS, 200 * SLOT_MS)))
        self._power_on()
        self.dice.choice((self.true_time, self.wrong_time, self.unsigned_time, self._note))()

    def damaged_flash(self) -> None:
        self.store.damaged.add(self.dice.choice((STATE, TERMS)))
        self.power_cut()

    def failing_flash(self) -> None:
        self.store.is_worn = True
        for _ in range(self.dice.randint(1, 12)):
            self._wait(SLOT_MS)
            self._disturb()
        if self.dice.random() < 0.5:
            self.power_cut()
        self.store.is_worn = False

    def opt_out(self) -> None:
        if self.dice.random() < 0.5:
            self.controller.press_button()
        else:
            self.controller.opt_out(self.now_ms // SLOT_MS + self.dice.randint(-5, 30))

    def terms(self) -> None:
        """Any contract, past the ceiling or not, and a timetable that always blocks."""
        limits = self.dice.choice((self.ceilings[0], self._pump(), (95, 1, 95, 1)))
        self.controller.change_terms({"hp": (Contract(*limits), Timetable("1", []))})
        self._disturb()

    def audit(self) -> Counter[str]:
        """A block that a fault ended before its minimum is counted apart: releasing is the safe state."""
        found: Counter[str] = Counter()
        moments_ms = np.array([moment for moment, _ in self.changes])
        disturbed_ms = np.array(self.disturbed_ms)
        # Half way between the moments at which a clock, right or wrong, puts the edge of a slot.
        first_ms = (START - SLOTS_PER_DAY) * SLOT_MS + self.settings.offset_ms + _THIRD_MS // 2
        readings_ms = np.arange(first_ms, self.now_ms, _THIRD_MS)
        read = np.searchsorted(moments_ms, readings_ms, side="right") - 1
        for relay, limits in enumerate(self.ceilings):
            pins = np.frombuffer("".join(commands[relay] for _, commands in self.changes).encode(), np.uint8)[
                read
            ]
            found["blocked_slots"] += int((pins[::3] == ord("0")).sum())
            for third in range(3):
                for index, rule in broken_limits(limits, pins[third::3].tobytes().decode()):
                    at_ms = readings_ms[3 * index + third]
                    since = np.searchsorted(
                        disturbed_ms, (at_ms - (limits[1] + 1) * SLOT_MS, at_ms + SLOT_MS)
                    )
                    if rule != "min_block" or since[0] == since[1]:
                        found["broken"] += 1
                    elif not third:
                        found["cut_short"] += 1
        return found

    def _pump(self) -> tuple[int, int, int, int]:
        shortest = self.dice.randint(1, 6)
        return self.dice.randint(6, 48), shortest, self.dice.randint(shortest, 16), self.dice.randint(1, 12)

    def _error_s(self) -> int:
        most = self.dice.choice((0, 3, 12, 288, 300_000))
        return 300 * self.dice.randint(-most, most) + self.dice.randint(-40, 40)

    def _power_on(self) -> None:
        clock = Clock(self.dice.randbytes, 10_000, self.settings.offset_ms)
        self.controller = Controller(self.settings, self.store, clock)

    def _disturb(self, has_happened: bool = True) -> None:
        self.disturbed_ms += [self.now_ms] * has_happened

    def _note(self) -> None:
        if self.controller.commands != self.changes[-1][1]:
            self.changes.append((self.now_ms, self.controller.commands))

    def _wait(self, ms: int) -> None:
        controller, clock = self.controller, self.controller.clock
        # To save time, a record that the next slot will overwrite is written empty.
        controller.state.body = bytes
        step_ms = 0
        while True:
            if ms - step_ms < SLOT_MS + 2000:
                vars(controller.state).pop("body", None)
            ms, self.now_ms = ms - step_ms, self.now_ms + step_ms
            if controller.advance(step_ms):
                self._note()
            if not ms:
                return
            step_ms = min(ms, SLOT_MS - clock.ms)


def run(boards: int, days: int, seed: int = 0) -> tuple[Counter[str], Counter[str]]:
    """What the audit found, and the events."""
    found: Counter[str] = Counter()
    events: Counter[str] = Counter()
    for board in range(boards):
        life = Life(seed * 1_000_000 + board)
        life.live(days)
        found += life.audit()
        events += life.events
    return found, events


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boards", type=int, default=1000, help=f"each lives for {DAYS_PER_BOARD} days")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    found, events = run(options.boards, DAYS_PER_BOARD, options.seed)
    print(f"{options.boards * DAYS_PER_BOARD:,} board-days in {time.process_time():.0f} s of CPU time")
    print(", ".join(f"{count:,} × {name.replace('_', ' ')}" for name, count in events.most_common()))
    print(f"{found['blocked_slots']:,} slots blocked; {found['cut_short']:,} blocks cut short by a fault")
    print(f"{found['broken']} contracts broken")
    sys.exit(found["broken"] > 0)


if __name__ == "__main__":
    main()
