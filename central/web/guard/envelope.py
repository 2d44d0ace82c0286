"""Around every request: routing on the path as sent, headers that confine a browser, and limits."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from urllib.parse import unquote

from fastapi import HTTPException, Request
from starlette.convertors import Convertor, register_url_convertor
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from central.web.roles import segment

HEADERS = {
    # plotly.js writes inline styles, and draws heat maps as data: images.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    # A household's address is its secret.
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "X-Robots-Tag": "noindex",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}
SMALL_BODY_BYTES = 16_000
UPLOAD_BYTES = 16_000_000


class _Name(Convertor[str]):
    regex = "[^/]+"

    def convert(self, value: str) -> str:
        return unquote(value)

    def to_string(self, value: str) -> str:
        return segment(value)


# A name may hold a slash, so `{site:name}` is decoded after routing, not before.
register_url_convertor("name", _Name())


class Envelope:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "http":
            scope = {**scope, "path": scope["raw_path"].decode("latin-1")}
        await self._app(scope, receive, send_with_headers)


class RateLimit:
    """A token bucket for each key. Keys come from valid credentials only, so their number is bounded."""

    def __init__(self, burst: int, per_minute: int, now: Callable[[], float] = time.monotonic) -> None:
        self._burst, self._per_minute, self._now = burst, per_minute, now
        self._buckets: dict[Hashable, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def spend(self, key: Hashable) -> None:
        with self._lock:
            now, per_second = self._now(), self._per_minute / 60
            left, since = self._buckets.get(key, (self._burst, now))
            left = min(self._burst, left + (now - since) * per_second)
            if left < 1:
                wait = math.ceil((1 - left) / per_second)
                limit = f"{self._burst} at once, then {self._per_minute} a minute"
                message = f"too many requests: the limit is {limit}; try again in {wait} s"
                raise HTTPException(429, message, {"Retry-After": str(wait)})
            self._buckets[key] = (left - 1, now)


async def read_body(request: Request, limit_bytes: int = SMALL_BODY_BYTES) -> bytes:
    too_large = HTTPException(413, f"the request is too large: the limit is {limit_bytes:,} bytes")
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit_bytes:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "the request broke off") from None
    return bytes(body)
