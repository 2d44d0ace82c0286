"""What the API answers. These are kept apart from the service's views, which may change."""

from typing import Literal, Self

from pydantic import AliasPath, BaseModel, ConfigDict, Field

from central.control.cars import CarView
from central.model.relay import RelayDevice
from central.model.status import DeviceView, Override, SiteStatus
from central.web.api.bodies import ShownMoment, ShownSlot
from shared.contract import Contract
from shared.slots import SLOTS_PER_HOUR


class Answer(BaseModel):
    """A field is filled from the view's attribute of the same name, or of its alias."""

    model_config = ConfigDict(from_attributes=True, validate_by_name=True)


class Error(Answer):
    error: str


class Attention(Answer):
    code: str
    severity: Literal["note", "warning", "critical"]
    text: str


class LimitRisk(Answer):
    """Of the plan's 24 hours."""

    chance: float = Field(description="From 0 to 1: that the load passes the limit in any quarter-hour.")
    above_kwh: float = Field(description="The energy that is expected above it.")
    likeliest_time: ShownSlot = Field(validation_alias="likeliest_slot")


class LimitWindow(Answer):
    start: ShownSlot = Field(validation_alias="start_slot", serialization_alias="from")
    until: ShownSlot = Field(validation_alias="stop_slot")
    limit_kw: float


class SiteLimit(Answer):
    limit_kw: float | None = Field(description="The site's own, which holds at all other times.")
    windows: list[LimitWindow]


class Plan(Answer):
    start: ShownSlot = Field(validation_alias="start_slot")
    made_at: ShownMoment
    scheme: str
    solve_seconds: float
    peak_kw: float | None
    gap_kw: float | None
    gap_percent: float | None
    notes: list[str]
    fallback: str | None
    risk: LimitRisk | None


class Site(Answer):
    name: str
    state: str
    attention: list[Attention]
    paused: bool
    watching: bool = Field(description="Plans are made, but nothing is sent.")
    rating_kw: float | None
    limit_kw: float | None = Field(description="In the present quarter-hour.")
    load_kw: float | None
    load_time: ShownSlot | None = Field(validation_alias="load_slot")
    plan: Plan | None
    devices: int
    boards: int
    boards_online: int
    boards_in_fallback: int

    @classmethod
    def of(cls, status: SiteStatus) -> Self:
        attention = [vars(item) | {"severity": item.severity.name.lower()} for item in status.attention]
        return cls.model_validate(vars(status) | {"attention": attention})


class Load(Answer):
    """A value per quarter-hour from `start`, null where there is none."""

    start: ShownSlot
    measured_kw: list[float | None]
    forecast_kw: list[float | None]
    planned_kw: list[float | None]
    estimated_kw: list[float | None] = Field(description="While watching: the load had the plans been sent.")
    limit_kw: list[float | None]


class Limits(Answer):
    max_block_per_day_h: float
    min_block_h: float
    max_block_h: float
    min_release_h: float

    @classmethod
    def of(cls, contract: Contract) -> Self:
        hours = [slots / SLOTS_PER_HOUR for slots in contract.limits()]
        return cls(**dict(zip(cls.model_fields, hours, strict=True)))


class Release(Answer):
    kind: Literal["pause", "opt_out"]
    whole_site: bool
    since: ShownMoment
    until: ShownSlot | None
    by: str | None = Field(description="Null for a household, which is not told operators' names.")

    @classmethod
    def of(cls, hold: Override, with_names: bool) -> Self:
        by = hold.by if with_names else None
        return cls(kind=hold.kind, whole_site=not hold.device, since=hold.at, until=hold.until_slot, by=by)


class Device(Answer):
    id: str
    kind: str
    house: str
    power_kw: float
    limits: Limits | None
    holds: list[Release]
    start: ShownSlot
    applied: str = Field(description="A character per quarter-hour: 1 released, 0 blocked, ? unknown.")
    planned: str

    @classmethod
    def of(cls, view: DeviceView, with_names: bool = True) -> Self:
        return cls(
            id=view.device.id,
            kind=view.device.kind,
            house=view.device.house,
            power_kw=view.device.power_kw,
            limits=Limits.of(view.device.contract) if isinstance(view.device, RelayDevice) else None,
            holds=[Release.of(hold, with_names) for hold in view.overrides],
            start=view.start_slot,
            applied=view.applied,
            planned=view.planned,
        )


class Car(Answer):
    id: str
    plugged_in: bool
    soc: float | None
    soc_goal: float
    departure: ShownSlot
    power_kw: float | None
    start: ShownSlot
    schedule: str | None
    charger_problem: str | None

    @classmethod
    def of(cls, view: CarView) -> Self:
        return cls(
            id=view.device.id,
            plugged_in=view.visit is not None,
            soc=round(view.visit.soc, 4) if view.visit else None,
            soc_goal=view.soc_goal,
            departure=view.departure_slot,
            power_kw=view.power_kw,
            start=view.start_slot,
            schedule=view.schedule,
            charger_problem=view.charger_problem,
        )


class Household(Answer):
    site: str
    house: str
    timezone: str
    devices: list[Device]
    cars: list[Car]


class BoardHealth(Answer):
    firmware_id: str
    boot_mode: str
    in_safe_mode: bool
    reset_cause: str
    signal_dbm: int | None
    free_heap_bytes: int
    link_down: str


class Board(Answer):
    name: str
    devices: list[str]
    online: bool
    in_fallback: bool
    has_latest_schedule: bool
    last_seen_at: ShownMoment | None
    mode: str | None = Field(default=None, validation_alias=AliasPath("details", "mode"))
    health: BoardHealth | None


class Intervention(Answer):
    time: ShownSlot = Field(validation_alias="slot")
    device: str
    rule: str


class Event(Answer):
    at: ShownMoment
    kind: str
    text: str
    by: str | None
    device: str | None
