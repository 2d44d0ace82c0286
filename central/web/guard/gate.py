"""Who is asking, and what they may do."""

import hmac
from dataclasses import dataclass
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request

from central.model.access import Credential, Role
from central.model.device import Device
from central.model.errors import UnknownNameError
from central.service.live_site import LiveSite
from central.service.service import Service
from central.web.guard import envelope  # noqa: F401 (routes need its convertor)
from central.web.guard.envelope import RateLimit
from central.web.options import is_loopback

STAFF = (Role.OPERATOR, Role.VIEWER)
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip", "via")


@dataclass(frozen=True)
class Caller:
    credential: Credential
    form_key: str
    """Proves that a form came from one of our pages: another site cannot know it."""

    @property
    def role(self) -> str:
        return self.credential.role

    @property
    def by(self) -> str:
        """For the log."""
        name = self.credential.name
        return f"household {name}" if self.role == Role.HOUSEHOLD else name


class Gate:
    def __init__(self, service: Service, port: int, is_private: bool, public_url: str | None) -> None:
        self.service = service
        self.public_url = public_url
        self.cookie = f"unripple_{port}"  # browsers share cookies between a host's ports
        self._is_private = is_private and public_url is None
        self._token_changes = RateLimit(600, 120)
        self._household_changes = RateLimit(30, 6)
        self._household_requests = RateLimit(120, 60)

    def holder(self, secret: str) -> Caller | None:
        if not (credential := self.service.credentials.check(secret := secret.strip())):
            return None
        if credential.role == Role.HOUSEHOLD:
            self._household_requests.spend(credential)
        return Caller(credential, hmac.new(secret.encode(), b"form", "sha256").hexdigest())

    def bearer(self, request: Request, *roles: Role) -> Caller:
        """Returns the holder of the request's token.

        The API changes nothing for a cookie, so no other site can make a browser do it.
        """
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise _unknown("this needs a token, as `Authorization: Bearer TOKEN`")
        if not (caller := self.holder(secret)):
            raise _unknown("the token is unknown, or was replaced or revoked")
        if caller.role not in roles:
            raise HTTPException(403, f"this needs the role {' or '.join(roles)}, not {caller.role}")
        return caller

    def signed_in(self, request: Request) -> Caller | None:
        caller = self.holder(secret) if (secret := request.cookies.get(self.cookie)) else None
        return caller if caller and caller.role in STAFF else None

    def reader(self, request: Request) -> Caller | None:
        """Returns who is reading, or None for someone on this machine, who needs no token."""
        if request.headers.get("authorization", "").lower().startswith("bearer"):
            return self.bearer(request, *STAFF)
        if (caller := self.signed_in(request)) or self._is_local(request):
            return caller
        return self.bearer(request, *STAFF)

    def site_to_change(self, caller: Caller, name: str) -> LiveSite:
        if caller.credential.site not in (None, name):
            raise HTTPException(403, "this token is for another site")
        driven = self.service.site(name)
        limit = self._household_changes if caller.role == Role.HOUSEHOLD else self._token_changes
        limit.spend((caller.credential, name))
        return driven

    def base_url(self, request: Request) -> str:
        return self.public_url or str(request.base_url).rstrip("/")

    def _is_local(self, request: Request) -> bool:
        """Returns whether the request comes from this machine.

        A foreign Host is a rebound DNS name or a proxy. Either may bring anyone.
        """
        try:
            host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
        except ValueError:
            return False
        is_proxied = any(name in request.headers for name in _PROXY_HEADERS)
        return self._is_private and is_loopback(host) and not is_proxied


def own_device(caller: Caller, driven: LiveSite, device_id: str) -> Device:
    """Returns a device that the caller may see.

    A household gets the same answer for a neighbour's device as for none.
    """
    house = caller.credential.name if caller.role == Role.HOUSEHOLD else None
    for device in driven.site.devices:
        if device.id == device_id and house in (None, device.house):
            return device
    raise UnknownNameError(f"{house or driven.site.name} has no device {device_id!r}")


def _unknown(message: str) -> HTTPException:
    return HTTPException(401, f"{message}; `unripple access token` makes one", {"WWW-Authenticate": "Bearer"})


async def _gate(request: Request) -> Gate:
    return request.app.state.gate


TheGate = Annotated[Gate, Depends(_gate)]


def _reader(request: Request, gate: TheGate) -> Caller | None:
    return gate.reader(request)


Reader = Annotated[Caller | None, Depends(_reader)]


def token_of(*roles: Role) -> object:
    def check(request: Request, gate: TheGate) -> Caller:
        return gate.bearer(request, *roles)

    return Depends(check)
