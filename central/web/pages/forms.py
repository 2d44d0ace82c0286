"""What people type into a page."""

import hmac
from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import parse_qsl
from zoneinfo import ZoneInfo

from fastapi import Depends, HTTPException, Request

from central.model.access import Role
from central.model.errors import InputError
from central.model.time import slot_of
from central.model.words import gettext
from central.web.guard.envelope import read_body
from central.web.guard.gate import Caller, TheGate


async def _fields(request: Request) -> dict[str, str]:
    if request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise HTTPException(403, "this form was sent from another site")
    return dict(parse_qsl((await read_body(request)).decode(errors="replace")))


Fields = Annotated[dict[str, str], Depends(_fields)]
"""Empty ones are left out."""


def _operator(request: Request, gate: TheGate, fields: Fields) -> Caller:
    if not (caller := gate.signed_in(request)):
        raise HTTPException(401, "sign in first")
    if not hmac.compare_digest(fields.get("key", "").encode(), caller.form_key.encode()):
        raise HTTPException(403, "this form is not from your present sign-in; load the page again")
    if caller.role != Role.OPERATOR:
        raise HTTPException(403, "your token can only read")
    return caller


Operator = Annotated[Caller, Depends(_operator)]


def read_percent(text: str | None, what: str) -> float | None:
    if text is None:
        return None
    try:
        if 0 <= (percent := float(text.strip().removesuffix("%").replace(",", "."))) <= 100:
            return percent / 100
    except ValueError:
        pass
    raise InputError(gettext("{what} must be a number from 0 to 100", what=what))


def read_local_time(text: str, timezone: str) -> int:
    """Returns the slot that contains it.

    A time that comes twice means the first, which errs towards a full car.
    """
    try:
        written = datetime.strptime(text.strip().replace(" ", "T")[:16], "%Y-%m-%dT%H:%M")
        moment = written.replace(tzinfo=ZoneInfo(timezone))
        shown = moment.astimezone(UTC).astimezone(moment.tzinfo).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise InputError(
            gettext("give the departure as a date and a time, such as 2025-01-20 07:00")
        ) from None
    if shown != written:
        clock = f"{written:%H:%M}"
        raise InputError(gettext("there is no {time} on that day, because the clocks go forward", time=clock))
    return slot_of(moment)
