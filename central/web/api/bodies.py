"""What requests carry. A body is read only once its sender is known, so routes declare theirs by hand."""

from datetime import UTC, datetime
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Request
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from central.files.documents import read_json, validate
from central.model.device import Share
from central.model.time import stamp
from central.web.guard.envelope import read_body
from shared.slots import SLOT_SECONDS

_SCHEMA = WithJsonSchema({"type": "string", "format": "date-time"})
_YEARS = range(2000, 2200)
NAME = "the request"


def _seconds(text: object) -> float:
    try:
        # In a query, an unescaped plus sign arrives as a space.
        written = str(text).strip().upper()
        moment = datetime.fromisoformat(written.replace(" ", "+") if "T" in written else written)
    except ValueError:
        moment = None
    if not isinstance(text, str) or not moment or not moment.tzinfo or moment.year not in _YEARS:
        raise ValueError(f"{str(text)[:40]!r} is not a time with its zone, such as 2022-01-18T06:00:00Z")
    return moment.timestamp()


def _slot_containing(text: object) -> int:
    return int(_seconds(text) // SLOT_SECONDS)


def _slot_after(text: object) -> int:
    return int(-(-_seconds(text) // SLOT_SECONDS))


def _slot_starting(text: object) -> int:
    if _seconds(text) % SLOT_SECONDS:
        raise ValueError(f"{text} is not the start of a quarter-hour")
    return _slot_containing(text)


def _moment(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


AnyTime = Annotated[int, PlainValidator(_slot_containing), _SCHEMA]
"""Read as the slot that contains it."""
AnyEnd = Annotated[int, PlainValidator(_slot_after), _SCHEMA]
"""Read as the first slot that starts then or later."""
SlotStart = Annotated[int, PlainValidator(_slot_starting), _SCHEMA]
ShownSlot = Annotated[int, PlainSerializer(stamp), _SCHEMA]
ShownMoment = Annotated[float, PlainSerializer(_moment), _SCHEMA]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class OverrideBody(Body):
    until: AnyTime | None = None


class LimitBody(Body):
    limit_kw: float
    start: AnyTime | None = Field(None, alias="from", description="Now by default.")
    until: AnyEnd


class GoalBody(Body):
    departure: AnyTime | None = None
    soc_goal: Share | None = None
    soc: Share | None = None


class PowerReading(Body):
    time: SlotStart
    power_kw: float | None


class MeterReading(PowerReading):
    house: str


class WeatherReading(Body):
    time: SlotStart
    temperature_c: float | None = None
    irradiance_w_m2: float | None = None


B = TypeVar("B", bound=Body)


class Readings(Body, Generic[B]):
    readings: list[B] = Field(min_length=1, fail_fast=True)

    @model_validator(mode="before")
    @classmethod
    def _one_alone(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"readings": [given]} if "time" in given else given


def parse(model: type[B], content: bytes) -> B:
    return validate(model, read_json(content, NAME) if content.strip() else {}, NAME)


def declared(model: type[Body], *file_types: str) -> dict[str, Any]:
    """Returns a body's description, for a route's `openapi_extra`."""
    schema = model.model_json_schema()
    if row := next(iter(schema.pop("$defs", {}).values()), None):
        schema["properties"]["readings"]["items"] = row
    files = {name: {"schema": {"type": "string", "format": "binary"}} for name in file_types}
    return {"requestBody": {"content": {"application/json": {"schema": schema}} | files}}


async def _small_body(request: Request) -> bytes:
    return await read_body(request)


SmallBody = Annotated[bytes, Depends(_small_body)]
