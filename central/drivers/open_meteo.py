"""The weather from Open-Meteo, once an hour for each place, or as often as its free service allows."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import httpx
import numpy as np
from numpy.typing import NDArray

from central.control.intake import WEATHER, Columns
from central.files.documents import parse_json
from central.files.source import secret
from central.model.errors import InputError
from central.model.time import Clock
from shared.slots import SLOT_SECONDS

KEY_VARIABLE = "UNRIPPLE_WEATHER_KEY"
REFRESH_SECONDS = 3600
RETRY_SECONDS = 600
# The free service allows 600 calls a minute, 5,000 an hour and 10,000 a day. A long past counts as 1.4.
_FREE_CALLS = {60: 400, 3600: 3500, 86_400: 9000}
_ROUTINE_CALLS_A_DAY = 8000  # The rest is for retries and for sites that are loaded again.
_MAX_PAST_DAYS = 92  # the service's limit
_FORECAST_DAYS = 3  # from midnight UTC, so to the end of any zone's tomorrow
_MAX_BYTES = 8_000_000
_TIMEOUT_SECONDS = 20

Place = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Fetched:
    past: Columns = field(default_factory=Columns)
    ahead: Columns = field(default_factory=Columns)
    problem: str | None = None


@dataclass
class _Watch:
    listeners: dict[str, Callable[[Fetched], None]] = field(default_factory=dict)
    due: float = 0
    missing_since: float = float("inf")
    has_failed: bool = False


class _TooManyRequestsError(InputError):
    pass


class _Allowance:
    """When the next request may go. A key lifts the free service's limits, but a 429 is always heeded."""

    def __init__(self, is_free: bool) -> None:
        self._limits = _FREE_CALLS if is_free else {}
        self._asked: deque[float] = deque(maxlen=max(_FREE_CALLS.values()))
        self._refused_at = self._hold_seconds = 0.0

    def allows(self, now: float) -> bool:
        return abs(now - self._refused_at) >= self._hold_seconds and all(
            len(self._asked) < calls or abs(now - self._asked[-calls]) >= seconds
            for seconds, calls in self._limits.items()
        )

    def spend(self, now: float, was_refused: bool) -> None:
        self._asked.append(now)
        longer = min(2 * self._hold_seconds or RETRY_SECONDS, REFRESH_SECONDS)
        self._refused_at, self._hold_seconds = now, longer * was_refused

    def least_interval_seconds(self, places: int) -> float:
        return places * 86_400 / _ROUTINE_CALLS_A_DAY if self._limits else 0


class WeatherService:
    """One thread asks, so that a slow answer holds up no plan. Sites within about 1 km share a request."""

    def __init__(self, url: str, clock: Clock) -> None:
        try:
            parts, self._url = urlsplit(url), httpx.URL(url)
        except (ValueError, httpx.InvalidURL):
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise InputError("--weather-url must begin with https:// or http://, or be `off`")
        self._clock, self._key = clock, secret(KEY_VARIABLE)
        self._use_proxy = parts.hostname not in ("127.0.0.1", "localhost", "::1")
        self._client: httpx.Client | None = None
        self._watches: dict[Place, _Watch] = {}
        self._lock = threading.Lock()
        self._busy = False
        self._allowance = _Allowance(is_free=not self._key)
        logging.getLogger("httpx").setLevel(logging.WARNING)  # Below that it logs each URL, key and all.

    def watch(
        self, site: str, place: Place | None, since: float, listener: Callable[[Fetched], None]
    ) -> None:
        """Fetches the site's weather from the time `since` on. It replaces the site's earlier watch."""
        with self._lock:
            for watch in self._watches.values():
                watch.listeners.pop(site, None)
            if place:
                watch = self._watches.setdefault((round(place[0], 2), round(place[1], 2)), _Watch())
                watch.listeners[site], watch.due = listener, 0
                watch.missing_since = min(watch.missing_since, since)

    @property
    def idle(self) -> bool:
        return not self._due() and not self._busy

    def run(self, stopping: threading.Event) -> None:
        while not stopping.wait(0.25):
            for place, watch in self._due():
                if stopping.is_set() or not self._allowance.allows(self._clock.now()):
                    break
                self._refresh(place, watch)
        if self._client:
            self._client.close()

    def _due(self) -> list[tuple[Place, _Watch]]:
        now = self._clock.now()
        if not self._allowance.allows(now):
            return []
        with self._lock:
            latest = now + max(REFRESH_SECONDS, self._allowance.least_interval_seconds(len(self._watches)))
            due = [
                (place, w) for place, w in self._watches.items() if w.listeners and not now < w.due <= latest
            ]
        return sorted(due, key=lambda item: item[1].due)

    def _refresh(self, place: Place, watch: _Watch) -> None:
        now, self._busy, was_refused = self._clock.now(), True, False
        with self._lock:
            least_seconds = self._allowance.least_interval_seconds(len(self._watches))
            since, listeners = watch.missing_since, list(watch.listeners.values())
            watch.due, watch.missing_since = now + max(REFRESH_SECONDS, least_seconds), now
        past_days = min(max(int((now - since) // 86_400) + 1, 1), _MAX_PAST_DAYS)
        try:
            fetched = parse_weather(self._get(place, past_days), int(now // SLOT_SECONDS))
        except Exception as error:
            # An HTTP library's own words may repeat the URL, and so the key.
            cause = (
                str(error) if isinstance(error, InputError) else f"does not answer ({type(error).__name__})"
            )
            fetched = Fetched(problem=f"the weather service {cause.replace(self._key or chr(0), '…')}")
            was_refused = isinstance(error, _TooManyRequestsError)
            if was_refused:  # It holds up every place that is due.
                listeners += [each for _, other in self._due() for each in list(other.listeners.values())]
            with self._lock:
                watch.due = now + max(RETRY_SECONDS, least_seconds * (watch.has_failed and not was_refused))
                watch.missing_since = min(since, watch.missing_since)
        watch.has_failed = bool(fetched.problem)
        self._allowance.spend(now, was_refused)
        for listener in listeners:
            listener(fetched)
        self._busy = False

    def _get(self, place: Place, past_days: int) -> bytes:
        query = {
            "latitude": str(place[0]),
            "longitude": str(place[1]),
            "minutely_15": "temperature_2m,shortwave_radiation",
            "timezone": "GMT",
            "timeformat": "unixtime",
            "past_days": str(past_days),
            "forecast_days": str(_FORECAST_DAYS),
        } | ({"apikey": self._key} if self._key else {})
        self._client = self._client or httpx.Client(timeout=_TIMEOUT_SECONDS, trust_env=self._use_proxy)
        body, deadline = bytearray(), time.monotonic() + 3 * _TIMEOUT_SECONDS
        with self._client.stream("GET", self._url.copy_merge_params(query)) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > _MAX_BYTES or time.monotonic() > deadline:
                    raise InputError("sends an answer that does not end")
        if response.status_code != httpx.codes.OK:
            is_limited = response.status_code == httpx.codes.TOO_MANY_REQUESTS
            raise (_TooManyRequestsError if is_limited else InputError)(
                f"answers {response.status_code}{_reason(bytes(body))}"
            )
        return bytes(body)


def parse_weather(body: bytes, now_slot: int) -> Fetched:
    """Returns the weather in an answer.

    Temperature is that of its stamp's instant, and radiation the mean of the 15 minutes before it.
    """
    try:
        data = parse_json(body.decode(), "the answer")["minutely_15"]
        seconds, temperature_c, irradiance_w_m2 = np.array(
            [data[key] for key in ("time", "temperature_2m", "shortwave_radiation")], np.float64
        )
        if seconds.ndim != 1 or not 0 <= seconds[0] < 2**36 or seconds[0] % SLOT_SECONDS:
            raise ValueError
        if (np.diff(seconds) != SLOT_SECONDS).any():
            raise ValueError
    except (ValueError, KeyError, TypeError, IndexError, OverflowError):
        raise InputError("sends something other than Open-Meteo's quarter-hours") from None
    slots = (seconds[:-1] // SLOT_SECONDS).astype(np.int64)
    means = dict(
        zip(WEATHER, ((temperature_c[:-1] + temperature_c[1:]) / 2, irradiance_w_m2[1:]), strict=True)
    )

    def part(prefix: str, wanted: NDArray[np.bool_]) -> Columns:
        known = {name: wanted & ~np.isnan(values) for name, values in means.items()}
        return Columns({prefix + name: (slots[rows], means[name][rows]) for name, rows in known.items()})

    return Fetched(part("", slots < now_slot), part("forecast_", slots >= now_slot))


def _reason(body: bytes) -> str:
    try:
        return f": {str(parse_json(body.decode(), 'the answer')['reason'])[:200]}"
    except (ValueError, KeyError, TypeError):
        return ""
