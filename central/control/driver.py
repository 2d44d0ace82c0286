"""What a way to reach devices provides. `central.drivers` has one for each, and none does I/O itself."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from central.control.state import SiteState
from central.model.device import Device
from central.model.plan import Plan
from central.model.site import Site
from central.model.status import Attention, BoardView


class Message(NamedTuple):
    """For the broker."""

    receiver: str
    topic: str
    payload: bytes
    good_until_s: float = math.inf
    """It is dropped if it cannot be published by then."""


@dataclass(frozen=True)
class DriverContext:
    site_name: str
    """As topics spell it."""
    keys_of: Callable[[str], Sequence[bytes]] = lambda _: ()
    """The keys that a board may hold, the likeliest first: two during a rotation, none once it is revoked."""
    heard_with: Callable[[str, bytes], None] = lambda _board, _key: None


class Driver:
    """It sends plans to its devices, tells the site's state what they report, and shows how they are."""

    reaches: ClassVar[type[Device]]

    def __init__(self, state: SiteState, devices: Sequence[Device], context: DriverContext) -> None:
        self.state, self.devices, self.context = state, devices, context

    @staticmethod
    def errors(site: Site) -> Iterable[str]:
        """Returns what in the site it cannot carry."""
        return ()

    @staticmethod
    def topics(site_name: str) -> Iterable[str]:
        """Returns the MQTT filters whose messages are for `receive`."""
        return ()

    def send(self, plan: Plan) -> None:
        """Take a new plan."""

    def receive(self, topic: str, payload: bytes) -> None:
        """Take a message."""

    def connected(self) -> None:
        """Is called when messages may have been missed: central has started, or its broker is back."""

    def outgoing(self) -> list[Message]:
        """Returns what is due now. It is published once the state's change is stored."""
        return []

    def next_due_s(self) -> float | None:
        """Returns when `outgoing` must be asked again, if that is before the next slot."""
        return None

    def boards(self) -> list[BoardView]:
        """Returns how each box is that it talks to."""
        return []

    def attention(self) -> Iterable[Attention]:
        """Returns what else an operator should know."""
        return ()
