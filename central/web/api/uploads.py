"""Routes that take readings, as JSON or as a file."""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request

from central.control.intake import Columns, WeatherKind
from central.model.access import Role
from central.model.errors import InputError
from central.model.status import Receipt
from central.model.time import stamp
from central.service.live_site import LiveSite
from central.service.uploads import meter_columns, transformer_columns, weather_columns
from central.web.api.bodies import (
    NAME,
    MeterReading,
    PowerReading,
    Readings,
    WeatherReading,
    declared,
    parse,
)
from central.web.guard.envelope import UPLOAD_BYTES, read_body
from central.web.guard.gate import Caller, TheGate, token_of

UPLOADS_AT_ONCE = 4
_FILES = ("text/csv", "application/octet-stream")
_FILENAME = "the upload"

router = APIRouter(prefix="/sites/{site:name}")


@dataclass(frozen=True)
class _Upload:
    driven: LiveSite
    content: bytes

    def file(self, read: Callable[..., Columns], *more: object) -> Receipt:
        """Takes an uploaded file. An unreadable one raises, and nothing is stored."""
        return self.driven.intake.take_file(read(self.driven.site, self.content, _FILENAME, *more), _FILENAME)

    @property
    def is_json(self) -> bool:
        """By its look, because `curl --data-binary` calls everything a form."""
        return self.content.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"{"


def _fed_site(
    site: str, caller: Annotated[Caller, token_of(Role.OPERATOR, Role.FEEDER)], gate: TheGate
) -> LiveSite:
    return gate.site_to_change(caller, site)


async def _upload(
    request: Request, driven: Annotated[LiveSite, Depends(_fed_site)]
) -> AsyncIterator[_Upload]:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file as the body, not as a form: curl --data-binary @FILE")
    content = await read_body(request, UPLOAD_BYTES)
    # The rest wait without a thread, so that a fleet's midnight uploads leave some for the pages.
    async with request.app.state.upload_turns:
        yield _Upload(driven, content)


Upload = Annotated[_Upload, Depends(_upload)]


@router.post("/transformer", openapi_extra=declared(Readings[PowerReading], *_FILES))
def transformer(upload: Upload) -> Receipt:
    """Store the transformer's mean power in each quarter-hour."""
    if not upload.is_json:
        return upload.file(transformer_columns)
    rows = parse(Readings[PowerReading], upload.content).readings
    return upload.driven.intake.transformer(_by_slot((r.time, r.power_kw) for r in rows))


@router.post("/meters", openapi_extra=declared(Readings[MeterReading], *_FILES))
def meters(
    upload: Upload, house: Annotated[str | None, Query(description="For one house's own readings.")] = None
) -> Receipt:
    """Store the houses' meters, their devices included. A file has a column per house."""
    if not upload.is_json:
        return upload.file(meter_columns, house)
    houses = defaultdict(list)
    if house is None:
        for row in parse(Readings[MeterReading], upload.content).readings:
            houses[row.house].append((row.time, row.power_kw))
    else:
        houses[house] = [(r.time, r.power_kw) for r in parse(Readings[PowerReading], upload.content).readings]
    power_kw = {name: _by_slot(values) for name, values in houses.items()}
    return upload.driven.intake.meters(power_kw)


@router.post("/weather", openapi_extra=declared(Readings[WeatherReading], *_FILES))
def weather(upload: Upload, kind: WeatherKind) -> Receipt:
    if not upload.is_json:
        return upload.file(weather_columns, kind)
    rows = parse(Readings[WeatherReading], upload.content).readings
    temperature_c = _by_slot((row.time, row.temperature_c) for row in rows)
    irradiance_w_m2 = _by_slot((row.time, row.irradiance_w_m2) for row in rows)
    return upload.driven.intake.weather(kind, temperature_c, irradiance_w_m2)


def _by_slot(readings: Iterable[tuple[int, float | None]]) -> dict[int, float]:
    values: dict[int, float] = {}
    for slot, value in readings:
        if value is not None and values.setdefault(slot, value) != value:
            raise InputError(f"{NAME}: {stamp(slot)} is given twice, as {values[slot]:g} and as {value:g}")
    return values
