"""Virtual sites with the real firmware, and the service, in step on one clock."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path

from central.control.state import CYCLE_SECOND, SiteState
from central.drivers.mqtt.transport import BrokerAddress
from central.firmware.keys import KeyStore
from central.model.errors import NotDrivenError
from central.model.status import BoardView
from central.model.time import ManualClock
from central.service.live_site import LiveSite
from central.service.service import Service
from edge.settings_file import LONGEST_OFFSET_MS
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.rig.boards.flash import hand_over, relay_commands, write_settings
from hil.rig.boards.process import BoardProcess
from hil.sim.world import VirtualSite, write_live_site
from shared.commands import RELEASE
from shared.slots import SLOT_SECONDS

BoardAddress = Callable[[str], BrokerAddress]
_SWITCH_SECOND = LONGEST_OFFSET_MS // 1000 + 2  # Every board has switched by then.
_PATIENCE_SECONDS = 60


class WiredSite(VirtualSite):
    """It has followed ripple through the slot `now`, and its boards take over in the next."""

    def __init__(self, recording: Recording, now: int, folder: Path) -> None:
        super().__init__(Plant(recording), now)
        self.folder = folder
        self.boards: dict[str, BoardProcess] = {}
        self.plant.follow_ripple(now)
        write_live_site(self.plant, folder)
        self.plant.follow_ripple(now + 1)

    def start_boards(self, stack: ExitStack, flash_dir: Path, keys_dir: Path, address: BoardAddress) -> None:
        slot, keys = self.plant.slot, KeyStore(self.site.name, keys_dir).ensure(self.site.boards)
        for index, (board, devices) in enumerate(self.site.boards.items()):
            flash = flash_dir / str(index)
            write_settings(flash, self.site, board, keys.boards[board].key, address(board), slot - 1)
            hand_over(flash, slot, {device.id: self.plant.history(device.id, slot) for device in devices})
            self.boards[board] = stack.enter_context(BoardProcess(flash, seed=index + 1))

    def pass_time(self, seconds: float) -> None:
        """Lets the boards run. With 0, the boards only answer what has reached them."""
        powered = [board for board in self.boards.values() if board.is_on]
        for board in powered:
            board.order(pass_ms=round(seconds * 1000))
        for board in powered:
            board.collect()

    def pins(self) -> dict[str, str]:
        """Returns each relay's command. One that has no board blocks nothing."""
        commands = {device.id: RELEASE for device in self.site.relay_devices}
        for board, process in self.boards.items():
            ids = [device.id for device in self.site.boards[board]]
            commands |= zip(ids, relay_commands(process.status, len(ids)), strict=True)
        return commands


def clock_at(slot: int) -> ManualClock:
    return ManualClock(slot * SLOT_SECONDS + CYCLE_SECOND)


class World:
    def __init__(
        self, sites: Sequence[WiredSite], clock: ManualClock, service: Service | None = None
    ) -> None:
        self.sites, self.clock = sites, clock
        self.service = service
        """None while it is down."""

    def begin(self) -> None:
        """Let the service and the boards meet."""
        self.exchange(lambda board: board.online)
        for site in self.sites:
            with self._state_of(site) as state:
                if state:
                    site.tell(state)
        self.exchange()

    def advance(self, slots: int = 1) -> None:
        """Moves to the same moment of a later slot: the boards have switched, and hold the
        plan for the next.
        """
        for _ in range(slots):
            began = (self.clock.slot() + 1) * SLOT_SECONDS
            self.move_to(began + _SWITCH_SECOND)
            self.exchange(lambda board, began=began: (board.last_seen_at or 0) >= began)  # type: ignore[misc]
            for site in self.sites:
                with self._state_of(site) as state:
                    if state:
                        site.tell(state)
                    site.run_slot(site.pins(), state)
            self.move_to(began + CYCLE_SECOND)
            self.exchange()

    def exchange(self, done: Callable[[BoardView], bool] = lambda board: board.has_latest_schedule) -> None:
        """Let messages pass until that holds for each board that can be reached."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self.service:
            self.service.settle()
            waiting = [site for site in self.sites if not all(map(done, self._reachable(site)))]
            if not waiting or self.service.health().checks["broker"]:
                break
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"the boards of {waiting[0].site.name} and the service do not hear each other"
                )
            for site in waiting:
                site.pass_time(0)
            time.sleep(0.005)
        for site in self.sites:
            site.pass_time(0)  # The answer to a board that asked for the time is good for seconds only.

    def _reachable(self, site: WiredSite) -> list[BoardView]:
        views = served.read.boards() if (served := self._served(site)) else []
        return [
            view for view in views if view.name in site.boards and site.boards[view.name].status.connected
        ]

    def move_to(self, seconds: float) -> None:
        passed, self.clock.seconds = seconds - self.clock.seconds, seconds
        for site in self.sites:
            site.pass_time(passed)

    def _state_of(self, site: WiredSite) -> AbstractContextManager[SiteState | None]:
        return served.changing() if (served := self._served(site)) else nullcontext()

    def _served(self, site: WiredSite) -> LiveSite | None:
        try:
            return self.service.site(site.site.name) if self.service else None
        except NotDrivenError:
            return None
