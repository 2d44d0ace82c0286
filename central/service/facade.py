"""All that the web layer and the chargers may ask of the service.

Every method is thread-safe and may block for a site's lock or the database, so call it from a thread
(a plain `def` route, or `asyncio.to_thread`). A change is stored before its method returns.
Bad values raise `InputError`, and so do the two errors below.
"""

from collections.abc import Callable, Mapping
from typing import Literal, Protocol

from central.model.site import Site
from central.model.status import (
    BoardView,
    CarView,
    DeviceView,
    Event,
    Health,
    Intervention,
    LoadCurves,
    Receipt,
    SiteStatus,
)
from central.model.time import Clock
from central.service.storage.credentials import Credentials

WeatherKind = Literal["measured", "forecast"]


class Reading(Protocol):
    """Spans run from `start` up to, and without, `stop`, and hold at most 62 days."""

    def status(self) -> SiteStatus: ...

    def load(self, start: int, stop: int) -> LoadCurves: ...

    def devices(self, start: int, stop: int, house: str | None = None) -> list[DeviceView]: ...

    def boards(self) -> list[BoardView]: ...

    def interventions(self, start: int, stop: int, house: str | None = None) -> list[Intervention]:
        """The latest first."""

    def events(self, limit: int = 100) -> list[Event]:
        """The latest first."""


class Overrides(Protocol):
    """Each is logged under `by`, and followed by a new plan. A board still ends a block by its contract."""

    def pause(self, device: str | None, by: str, until_slot: int | None = None) -> None:
        """Release a device or, with None, the whole site."""

    def resume(self, device: str | None, by: str) -> None:
        """End that pause. It never ends a customer's opt-out."""

    def opt_out(self, device: str, by: str, until_slot: int | None = None) -> None: ...

    def opt_in(self, device: str, by: str) -> None: ...


class Intake(Protocol):
    """Absurd values are left out, counted and logged. An unreadable file raises, and nothing is stored."""

    def transformer(self, power_kw: Mapping[int, float]) -> Receipt:
        """The mean power, by slot."""

    def meters(self, power_kw: Mapping[str, Mapping[int, float]]) -> Receipt:
        """By house, then by slot."""

    def weather(
        self, kind: WeatherKind, temperature_c: Mapping[int, float], irradiance_w_m2: Mapping[int, float]
    ) -> Receipt: ...

    def transformer_file(self, content: bytes, filename: str) -> Receipt: ...

    def meters_file(self, content: bytes, filename: str, house: str | None = None) -> Receipt:
        """A column per house or, with `house`, that one meter's export."""

    def weather_file(self, kind: WeatherKind, content: bytes, filename: str) -> Receipt: ...


class Cars(Protocol):
    def view(self, car: str) -> CarView: ...

    def plug_in(self, car: str) -> None:
        """Start a visit, and plan. A visit under way is kept, so it is safe to repeat after a reconnect."""

    def unplug(self, car: str) -> None: ...

    def metered(
        self,
        car: str,
        energy_kwh: float | None = None,
        power_kw: float | None = None,
        soc: float | None = None,
        at: float | None = None,
    ) -> None:
        """`energy_kwh` is the charger's register, and is believed before `power_kw`. `soc` is 0 to 1."""

    def set_goal(
        self,
        car: str,
        by: str,
        departure_slot: int | None = None,
        soc_goal: float | None = None,
        soc: float | None = None,
    ) -> None:
        """For this visit or, while the car is away, for the next. None leaves a value as it is."""

    def charger_problem(self, car: str, problem: str | None) -> None:
        """Say why the charger does not obey, or that it does again. Till then, plans expect it to charge."""


class DrivenSite(Protocol):
    @property
    def site(self) -> Site: ...
    @property
    def read(self) -> Reading: ...
    @property
    def holds(self) -> Overrides: ...
    @property
    def intake(self) -> Intake: ...
    @property
    def cars(self) -> Cars: ...


class Facade(Protocol):
    @property
    def clock(self) -> Clock: ...
    @property
    def credentials(self) -> Credentials: ...

    def statuses(self) -> list[SiteStatus]:
        """Every site, those that need attention most first. It waits for no site and no database."""

    def site(self, name: str) -> DrivenSite:
        """Ask anew for each request: a site is reloaded when its `site.toml` changes."""

    def health(self) -> Health: ...

    def on_plan(self, listener: Callable[[DrivenSite], None]) -> None:
        """Called after each plan is stored, in a service thread that holds no lock. Return quickly."""

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """An extra MQTT message. It does not wait, and is dropped while the broker is away."""
