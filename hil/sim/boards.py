"""What stands between central and the plant's relays: the verifier alone, or the rig with real firmware."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from central.control.state import SiteState
from central.model.plan import Plan
from central.model.relay import RelayDevice
from shared.commands import RELEASE
from shared.slots import SLOT_SECONDS
from shared.verifier import verify


@dataclass(frozen=True)
class Switched:
    """One slot, for every heat pump and water heater."""

    commands: dict[str, str]
    interventions: dict[str, str] = field(default_factory=dict)
    """The rule by which the verifier changed a device's wish."""
    forced_release: set[str] = field(default_factory=set)
    """Devices whose board had no power, or no clock. That may end a block before its minimum."""


class Boards:
    """Relays on a link that loses nothing. In each slot the loop calls `central_is_up`, then `switch`."""

    def __init__(self, devices: Sequence[RelayDevice]) -> None:
        self.state: SiteState | None = None
        """Central's, while it is up."""
        self._devices = devices
        self._plan: Plan | None = None

    def start(self, state: SiteState, histories: Mapping[str, str]) -> None:
        """Starts the boards. The relays take over in the state's next slot, each after those 24 hours."""
        self._histories, self._until_slot = dict(histories), state.slot + 1
        self.connect(state)

    def connect(self, state: SiteState) -> None:
        """Notes that central has started."""
        self.state = state
        self._report()

    def central_is_up(self, slot: int) -> bool:
        """Returns whether it is, when `slot` is to be planned. After a crash it starts with a new state."""
        return True

    def publish(self, plan: Plan) -> None:
        self._plan = plan

    def switch(self, slot: int) -> Switched:
        """Begin the slot, for the state too, and report it."""
        switched, plan = Switched({}), self._plan
        for device in self._devices:
            history, ahead = (
                self._histories[device.id],
                plan.schedules[device.id][slot - plan.start_slot :] if plan else "",
            )
            switched.commands[device.id], rule = verify(device.contract, history, ahead[:1] or RELEASE)
            self._histories[device.id] = history[1:] + switched.commands[device.id]
            if rule:
                switched.interventions[device.id] = rule
        self._until_slot = slot + 1
        if self.state:
            self.state.advance(max(self.state.now, slot * SLOT_SECONDS))
        self._report()
        return switched

    def _report(self) -> None:
        if self.state:
            for device in self._devices:
                self.state.relays.reported(
                    device.id, device.contract, self._histories[device.id], self._until_slot
                )
