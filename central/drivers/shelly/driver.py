"""The site's Shelly relays, one for each device. Each is asked how it is, and only then told what to do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from central.control.driver import Driver, DriverContext, Message
from central.control.memory import plain
from central.control.state import SiteState
from central.drivers.shelly import rpc
from central.drivers.shelly.keeper import PARAMS, SLOTS_AHEAD, Keeper
from central.model.device import Device
from central.model.relay import RelayDevice
from central.model.site import Site
from central.model.status import Attention, BoardView, Severity
from central.model.words import listed

NAME = "shelly"
SAFE_CONFIG = {
    "initial_state": "off",
    "in_mode": "detached",
    "auto_on": False,
    "auto_off": True,
    "auto_off_delay": PARAMS.auto_off_s,
}
"""No block begins before the relay has these. A model without an input has no `in_mode`."""
_OFFLINE_S = 3.5 * PARAMS.poll_s
_SHOWN_S = 6 * 3600


class _Call(IntEnum):
    """The last digit of a request's number. The others are the second in which it was sent."""

    STATUS, CONFIG, CHANGE = range(3)


@dataclass
class _Relay:
    device: RelayDevice
    prefix: str
    keeper: Keeper
    asked_s: float = 0
    is_answered: bool = False
    seen_s: float | None = None
    safe_in_slot: int | None = None
    """When its settings were last read, if they were right."""
    problem: str | None = None


def shelly_devices(site: Site) -> list[RelayDevice]:
    return [device for device in site.relay_devices if device.driver == NAME]


class ShellyDriver(Driver):
    reaches = RelayDevice

    def __init__(self, state: SiteState, devices: Sequence[Device], context: DriverContext) -> None:
        super().__init__(state, devices, context)
        self._outbox: list[Message] = []
        self._relays: dict[str, _Relay] = {}
        for device in shelly_devices(state.site):
            keeper = Keeper(**state.states.get(f"shelly/{device.id}", {}))
            relay = _Relay(device, rpc.prefix(context.site_name, device.id), keeper)
            self._relays[f"{relay.prefix}/{rpc.ANSWERS}"] = relay
            state.relays.views[device.id].holds_schedule = False
            if keeper.until_slot:
                self._tell(relay)

    @staticmethod
    def topics(site_name: str) -> list[str]:
        return [f"{rpc.prefix(site_name)}/{rpc.ANSWERS}"]

    def outgoing(self) -> list[Message]:
        now = self.state.now
        for relay in self._relays.values():
            if relay.asked_s // PARAMS.poll_s != now // PARAMS.poll_s:
                relay.asked_s, relay.is_answered = now, False
                if relay.safe_in_slot != self.state.slot:
                    self._call(relay, _Call.CONFIG, "Switch.GetConfig", id=rpc.SWITCH)
                self._call(relay, _Call.STATUS, "Shelly.GetStatus")
        due, self._outbox = self._outbox, []
        return due

    def next_due_s(self) -> float:
        return (min(relay.asked_s for relay in self._relays.values()) // PARAMS.poll_s + 1) * PARAMS.poll_s

    def receive(self, topic: str, payload: bytes) -> None:
        try:
            relay, answer = self._relays[topic], rpc.Answer.model_validate_json(payload)
            is_fresh = 0 <= self.state.now - relay.asked_s <= PARAMS.fresh_s
            if answer.error:
                relay.problem = f"it refused a request: {plain(answer.error.message[:100])}"
            elif is_fresh and answer.id == _number(relay.asked_s, _Call.CONFIG):
                self._check_config(relay, answer.result or {})
            elif is_fresh and answer.id == _number(relay.asked_s, _Call.STATUS) and not relay.is_answered:
                self._steer(relay, rpc.RelayStatus.read(answer.result))
        except (KeyError, ValueError):
            self.state.counters["messages_refused"] += 1

    def boards(self) -> list[BoardView]:
        views = []
        for relay in self._relays.values():
            id_, online = relay.device.id, self._is_online(relay)
            views.append(BoardView(f"{id_} (Shelly)", (id_,), online, False, relay.seen_s, online, {}))
        return views

    def attention(self) -> Iterator[Attention]:
        troubles: dict[str, list[str]] = {}
        since = self.state.now - _SHOWN_S
        for relay in self._relays.values():
            lapsed = "a block ended early, or did not begin" if relay.keeper.lapsed_s > since else None
            strayed = "it was found on, and was told to release" if relay.keeper.strayed_s > since else None
            for trouble in filter(None, (relay.problem, lapsed, strayed)):
                troubles.setdefault(trouble, []).append(relay.device.id)
        for trouble, ids in troubles.items():
            yield Attention("shelly", Severity.WARNING, f"the Shelly of {listed(ids)}: {trouble}")

    def _check_config(self, relay: _Relay, config: dict[str, Any]) -> None:
        wanted = {key: value for key, value in SAFE_CONFIG.items() if key != "in_mode" or key in config}
        if all(config.get(key) == value for key, value in wanted.items()):
            relay.safe_in_slot, relay.problem = self.state.slot, None
        else:
            relay.safe_in_slot = None
            relay.problem = relay.problem or "it blocks nothing until it has taken its safe settings"
            self._call(relay, _Call.CHANGE, "Switch.SetConfig", id=rpc.SWITCH, config=wanted)

    def _steer(self, relay: _Relay, status: rpc.RelayStatus) -> None:
        state, id_, keeper = self.state, relay.device.id, relay.keeper
        if not self._is_online(relay):
            state.event("board_online", f"the Shelly of {id_} is online", device=id_)
        relay.is_answered, relay.seen_s, before = True, state.now, dict(vars(keeper))
        if not status.has_clock:
            relay.problem = "it has no time, so its timer cannot be checked and it blocks nothing"
        wishes = state.relays.views[id_].wishes(state.slot, state.slot + SLOTS_AHEAD)
        may_start = relay.safe_in_slot is not None and status.has_clock
        command, rule = keeper.answer(
            status, relay.asked_s, state.now, relay.device.contract, wishes, may_start
        )
        if command is not None:
            timer = {"toggle_after": command} if command else {}
            self._call(relay, _Call.CHANGE, "Switch.Set", id=rpc.SWITCH, on=bool(command), **timer)
        if rule and keeper.until_slot != before["until_slot"]:
            state.relays.intervened(state.slot, id_, rule)
        if vars(keeper) != before:
            state.remember(f"shelly/{id_}", dict(vars(keeper)))
            self._tell(relay)

    def _tell(self, relay: _Relay) -> None:
        device, keeper = relay.device, relay.keeper
        self.state.relays.reported(device.id, device.contract, keeper.history[1:], keeper.until_slot)

    def _is_online(self, relay: _Relay) -> bool:
        return relay.seen_s is not None and self.state.now - relay.seen_s < _OFFLINE_S

    def _call(self, relay: _Relay, call: _Call, method: str, **params: Any) -> None:
        frame = rpc.request(relay.prefix, _number(self.state.now, call), method, **params)
        topic = f"{relay.prefix}/{rpc.REQUESTS}"
        self._outbox.append(Message(relay.device.id, topic, frame, self.state.now + PARAMS.fresh_s))


def _number(sent_s: float, call: _Call) -> int:
    """Returns a request's number.

    It fits 31 bits, and an answer from before a restart cannot pass for a new one.
    """
    return int(sent_s) % 10**8 * 10 + call
