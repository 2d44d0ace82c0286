"""A Shelly's topics, and its JSON-RPC frames. A relay that is on blocks its device."""

import json
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from shared.wire.topics import level

ROOT = "unripple-shelly"
REQUESTS = "rpc"
ANSWERS = "answer/rpc"
"""A Shelly answers to `<src>/rpc`. This keeps that under its own prefix, to which its login is confined."""
ONLINE = "online"
SWITCH = 0


def prefix(site: str, device: str | None = None) -> str:
    """Returns its `topic_prefix`, in which Shelly allows no `%`.

    Without a device, the filter for all the site's.
    """
    return f"{ROOT}/{level(site)}/{'+' if device is None else level(device)}".replace("%", "=")


def request(topic_prefix: str, number: int, method: str, **params: Any) -> bytes:
    source = f"{topic_prefix}/{ANSWERS}".removesuffix("/rpc")
    frame = {"id": number, "src": source, "method": method} | ({"params": params} if params else {})
    return json.dumps(frame).encode()


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Error(_Part):
    message: str = ""


class Answer(_Part):
    id: int
    result: dict[str, Any] | None = None
    error: _Error | None = None


class _Switch(_Part):
    output: bool
    timer_started_at: float | None = None
    timer_duration: float | None = None


class _System(_Part):
    unixtime: float | None = None


class _Status(_Part):
    switch: _Switch = Field(alias="switch:0")
    sys: _System


@dataclass(frozen=True)
class RelayStatus:
    is_on: bool
    left_s: float | None
    """Until its timer ends, by its own clock, which therefore need not be right. None without a timer."""
    has_clock: bool = True

    @classmethod
    def read(cls, result: dict[str, Any] | None) -> "RelayStatus":
        """Returns the status from the result of `Shelly.GetStatus`. Raises `ValueError`."""
        status = _Status.model_validate(result)
        switch, now = status.switch, status.sys.unixtime
        if now is None or switch.timer_started_at is None or switch.timer_duration is None:
            return cls(switch.output, None, now is not None)
        return cls(switch.output, switch.timer_started_at + switch.timer_duration - now)
