"""The loop's `Boards`, as real firmware behind a real broker."""

import secrets
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from central.control.driver import DriverContext
from central.control.state import SiteState
from central.drivers.board.driver import BoardDriver
from central.drivers.board.link import check_boards
from central.drivers.mqtt.transport import BrokerAddress
from central.model.errors import InputError
from central.model.plan import Plan
from central.model.site import Site
from hil.rig.boards.flash import hand_over, write_settings
from hil.rig.boards.interpreter import find_interpreter
from hil.rig.boards.process import BoardProcess
from hil.rig.exchange import Exchange
from hil.rig.faults import FaultKind, Faults
from hil.rig.house import House, StandIns
from hil.rig.network import Network
from hil.sim.boards import Boards, Switched
from shared.commands import BLOCK
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY
from shared.wire.envelope import KEY_BYTES
from shared.wire.report import FLASH_FAILED, RESTING

MAX_BOARDS = 300  # Each is a process, with three open files here.
NO_POWER, NOT_SWITCHING = "no_power", "no_clock_or_resting"

# The rig's moments, in seconds from the start of a slot.
_FAULTS_STRIKE_S = -300
_PLAN_IS_SENT_S = -120
_SWITCHING_NEARS_S = -15
_PINS_ARE_READ_S = 70  # Each board switches at its own offset, of up to a minute.


class Rig(Boards):
    """What it starts ends with `stack`. Relays that another driver reaches stay on a perfect link."""

    def __init__(
        self,
        stack: ExitStack,
        site: Site,
        faults: Faults,
        broker: BrokerAddress | None = None,
        seed: int = 0,
        stand_ins: StandIns | None = None,
    ) -> None:
        super().__init__([device for device in site.relay_devices if device.driver != "board"])
        check_boards(site)
        if len(site.boards) > MAX_BOARDS:
            raise InputError(
                f"{site.name} has {len(site.boards)} boards, and a replay runs {MAX_BOARDS} at most"
            )
        self.interpreter = find_interpreter()
        if broker and broker.tls and not self.interpreter.is_micropython:
            raise InputError("boards need MicroPython for TLS, and none was found")
        # Under its own name, a replay on a shared broker would knock the site's real boards off it.
        self._site = replace(site, name=f"replay-{secrets.token_hex(4)}")
        self.network = Network(stack, broker, self._site.name, site.boards)
        self.modes: dict[int, dict[str, str]] = {}
        """By slot and board."""
        self.houses: dict[str, House] = {}
        self._stack, self._faults, self._seed, self._dice = stack, faults, seed, Random(seed)
        self._keys = {board: secrets.token_bytes(KEY_BYTES) for board in site.boards}
        self._stand_ins = stand_ins or {}
        self._blocked_boards: set[str] = set()
        self._retired_tally: Counter[str] = Counter()

    def start(self, state: SiteState, histories: Mapping[str, str]) -> None:
        slot = state.slot + 1
        folder = Path(self._stack.enter_context(TemporaryDirectory(prefix="unripple-rig-")))
        for index, (name, devices) in enumerate(self._site.boards.items()):
            flash = folder / str(index)
            write_settings(flash, self._site, name, self._keys[name], self.network.address, slot)
            hand_over(flash, slot, {device.id: histories[device.id] for device in devices})
            process = partial(BoardProcess, interpreter=self.interpreter, seed=self._dice.getrandbits(29) + 1)
            board = self._stand_ins.get(name, process)(flash)
            self._stack.callback(board.power_off)
            self.houses[name] = House(devices, board)
        now_s = slot * SLOT_SECONDS + _FAULTS_STRIKE_S
        self.exchange = exchange = Exchange(self.network, self.houses, self._keys, self._seed, now_s)
        super().start(state, histories)
        exchange.step(self.houses.values())
        for house in self.houses.values():
            if not house.board.status.connected:
                said = "; ".join(house.board.status.console)
                raise InputError(f"a board could not connect to the broker at {self.network.address}: {said}")
            house.has_switched = True
        exchange.down.noise = exchange.up.noise = self._faults.noise

    def central_is_up(self, slot: int) -> bool:
        self.exchange.wait_until(slot * SLOT_SECONDS + _FAULTS_STRIKE_S)
        self._strike(slot)
        self.exchange.wait_until(slot * SLOT_SECONDS + _PLAN_IS_SENT_S)
        return not self._faults.lasting(FaultKind.CENTRAL_CRASH, slot)

    def connect(self, state: SiteState) -> None:
        super().connect(state)
        context = DriverContext(self._site.name, lambda board: (self._keys[board],))
        self.exchange.driver = BoardDriver(state, [*chain(*self._site.boards.values())], context)
        self.exchange.driver.connected()
        self.exchange.step(())

    def publish(self, plan: Plan) -> None:
        super().publish(plan)
        self._send_plan(plan.start_slot)

    def switch(self, slot: int) -> Switched:
        if self._boards_hit(FaultKind.BLOCK_ALL, slot) != self._blocked_boards:
            self._send_plan(slot)
        self.exchange.wait_until(slot * SLOT_SECONDS + _SWITCHING_NEARS_S)
        self.exchange.now_s = slot * SLOT_SECONDS + _PINS_ARE_READ_S
        for house in self.houses.values():
            house.decision = None
        self.exchange.step(self.houses.values())

        switched, modes = super().switch(slot), self.modes.setdefault(slot, {})
        for name, house in self.houses.items():
            switched.commands.update(house.commands())
            if (decision := house.decision) and decision.mode not in (FLASH_FAILED, RESTING):
                modes[name] = decision.mode
                rules = zip(house.devices, decision.rules, strict=True)
                switched.interventions.update({device.id: rule for device, rule in rules if rule})
            else:
                modes[name] = NOT_SWITCHING if house.has_power else NO_POWER
                switched.forced_release.update(device.id for device in house.devices)
        return switched

    def message_tally(self) -> Counter[str]:
        link = self.exchange.link
        resent = Counter(resent=link.resent if link else 0)
        return self.exchange.down.tally + self.exchange.up.tally + resent + self._retired_tally

    def _send_plan(self, slot: int) -> None:
        if not (self._plan and self.exchange.link):
            return
        self._blocked_boards = self._boards_hit(FaultKind.BLOCK_ALL, slot)
        rest = self._plan.rest(slot)
        self.exchange.link.send_schedules(
            slot,
            {
                device.id: BLOCK * SLOTS_PER_DAY if device.house in self._blocked_boards else rest[device.id]
                for device in self._site.relay_devices
            },
        )
        self.exchange.step(())

    def _strike(self, slot: int) -> None:
        faults, exchange = self._faults, self.exchange
        broker_was_up, broker_is_down = self.network.is_up, faults.lasting(FaultKind.BROKER_RESTART, slot)
        if broker_was_up and (broker_is_down or faults.striking(FaultKind.BROKER_RESTART, slot)):
            self.network.stop()
            exchange.step(self.houses.values())
        if not self.network.is_up and not broker_is_down:
            self.network.start()

        if faults.lasting(FaultKind.CENTRAL_CRASH, slot):
            self._retired_tally["resent"] += exchange.link.resent if exchange.link else 0
            exchange.driver = self.state = None

        jumps = faults.lasting(FaultKind.CLOCK_JUMP, slot)
        exchange.clock_error_slots = {
            board: sum(jump.by_slots for jump in jumps if jump.hits(board)) for board in self.houses if jumps
        }
        exchange.step(self._strike_houses(slot))

    def _strike_houses(self, slot: int) -> list[House]:
        """Applies the faults, and returns the houses for which something changed."""
        faults, changed = self._faults, []
        offline = self._boards_hit(FaultKind.OUTAGE, slot)
        dark = self._boards_hit(FaultKind.POWER_CUT, slot) | self._boards_hit(FaultKind.CORRUPT_FLASH, slot)
        damages = faults.striking(FaultKind.CORRUPT_FLASH, slot)
        restarts = faults.striking(FaultKind.POWER_CUT, slot) + damages
        for name, house in self.houses.items():
            if name in dark or any(fault.hits(name) for fault in restarts):
                house.cut_power()
            if any(fault.hits(name) for fault in damages):
                house.damage_flash(self._dice)
            if not house.board.is_on or house.has_wifi == (name in offline):
                changed.append(house)
            house.has_power, house.has_wifi = name not in dark, name not in offline
        return changed

    def _boards_hit(self, kind: FaultKind, slot: int) -> set[str]:
        return {
            board for fault in self._faults.lasting(kind, slot) for board in self.houses if fault.hits(board)
        }
