"""Routes that take readings, as JSON or as a file."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request

from central.model.errors import InputError
from central.model.time import stamp
from central.service.facade import Intake, WeatherKind
from central.web.api import answers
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
from central.web.roles import Role

UPLOADS_AT_ONCE = 4
_FILES = ("text/csv", "application/octet-stream")
_FILENAME = "the upload"

router = APIRouter(prefix="/sites/{site:name}")


@dataclass(frozen=True)
class _Upload:
    intake: Intake
    content: bytes

    @property
    def is_json(self) -> bool:
        """By its look, because `curl --data-binary` calls everything a form."""
        return self.content.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"{"


def _intake(
    site: str, caller: Annotated[Caller, token_of(Role.OPERATOR, Role.FEEDER)], gate: TheGate
) -> Intake:
    return gate.site_to_change(caller, site).intake


async def _upload(request: Request, intake: Annotated[Intake, Depends(_intake)]) -> AsyncIterator[_Upload]:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file as the body, not as a form: curl --data-binary @FILE")
    content = await read_body(request, UPLOAD_BYTES)
    # The rest wait without a thread, so that a fleet's midnight uploads leave some for the pages.
    async with request.app.state.upload_turns:
        yield _Upload(intake, content)


Upload = Annotated[_Upload, Depends(_upload)]


@router.post("/transformer", openapi_extra=declared(Readings[PowerReading], *_FILES))
def transformer(upload: Upload) -> answers.Receipt:
    """The transformer's mean power in each quarter-hour."""
    if not upload.is_json:
        return answers.Receipt.model_validate(upload.intake.transformer_file(upload.content, _FILENAME))
    rows = parse(Readings[PowerReading], upload.content).readings
    return answers.Receipt.model_validate(
        upload.intake.transformer(_by_slot((r.time, r.power_kw) for r in rows))
    )


@router.post("/meters", openapi_extra=declared(Readings[MeterReading], *_FILES))
def meters(
    upload: Upload, house: Annotated[str | None, Query(description="For one house's own readings.")] = None
) -> answers.Receipt:
    """The houses' meters, their devices included. A file has a column per house."""
    if not upload.is_json:
        return answers.Receipt.model_validate(upload.intake.meters_file(upload.content, _FILENAME, house))
    houses = defaultdict(list)
    if house is None:
        for row in parse(Readings[MeterReading], upload.content).readings:
            houses[row.house].append((row.time, row.power_kw))
    else:
        houses[house] = [(r.time, r.power_kw) for r in parse(Readings[PowerReading], upload.content).readings]
    power_kw = {name: _by_slot(values) for name, values in houses.items()}
    return answers.Receipt.model_validate(upload.intake.meters(power_kw))


@router.post("/weather", openapi_extra=declared(Readings[WeatherReading], *_FILES))
def weather(upload: Upload, kind: WeatherKind) -> answers.Receipt:
    if not upload.is_json:
        return answers.Receipt.model_validate(upload.intake.weather_file(kind, upload.content, _FILENAME))
    rows = parse(Readings[WeatherReading], upload.content).readings
    temperature_c = _by_slot((row.time, row.temperature_c) for row in rows)
    irradiance_w_m2 = _by_slot((row.time, row.irradiance_w_m2) for row in rows)
    return answers.Receipt.model_validate(upload.intake.weather(kind, temperature_c, irradiance_w_m2))


def _by_slot(readings: Iterable[tuple[int, float | None]]) -> dict[int, float]:
    values: dict[int, float] = {}
    for slot, value in readings:
        if value is not None and values.setdefault(slot, value) != value:
            raise InputError(f"{NAME}: {stamp(slot)} is given twice, as {values[slot]:g} and as {value:g}")
    return values
