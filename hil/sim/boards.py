"""What stands between the controller and the plant: the verifier alone, or the rig with real firmware."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from central.control.controller import Controller
from central.model.plan import Plan
from central.model.site import Site
from shared.verifier import verify


@dataclass(frozen=True)
class Switched:
    """One slot, for every heat pump and water heater."""

    commands: dict[str, str]
    interventions: dict[str, str] = field(default_factory=dict)
    """The rule by which the verifier changed a device's wish."""
    forced_release: frozenset[str] = frozenset()
    """Devices whose board had no power, or no clock. That may end a block before its minimum."""


class Boards(Protocol):
    """In each slot the loop calls `central_is_up`, `listen`, perhaps `publish`, and then `switch`."""

    def start(self, slot: int, histories: Mapping[str, str]) -> None:
        """The boards take over at `slot`, each device after those 24 hours."""

    def central_is_up(self, slot: int) -> bool:
        """While it is not, `listen` and `publish` are skipped. A new controller then takes over."""

    def listen(self, slot: int, controller: Controller) -> None:
        """Tell the controller what the boards have reported before `slot`."""

    def publish(self, plan: Plan) -> None: ...

    def switch(self, slot: int) -> Switched: ...


class PerfectBoards:
    """Boards on a link that loses nothing."""

    def __init__(self, site: Site) -> None:
        self._devices = site.relay_devices
        self._histories: dict[str, str] = {}

    def start(self, slot: int, histories: Mapping[str, str]) -> None:
        self._histories = dict(histories)

    def central_is_up(self, slot: int) -> bool:
        return True

    def listen(self, slot: int, controller: Controller) -> None:
        for device in self._devices:
            controller.board_reported(device.id, device.contract, self._histories[device.id], slot)

    def publish(self, plan: Plan) -> None:
        self._plan = plan

    def switch(self, slot: int) -> Switched:
        switched = Switched({})
        for device in self._devices:
            history = self._histories[device.id]
            wish = self._plan.schedules[device.id][slot - self._plan.start_slot]
            switched.commands[device.id], rule = verify(device.contract, history, wish)
            self._histories[device.id] = history[1:] + switched.commands[device.id]
            if rule:
                switched.interventions[device.id] = rule
        return switched
