"""What the service tells of itself. Each is a snapshot; a time is a slot or, as `at`, Unix seconds."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from central.model.device import Device
from central.model.limit import LimitRisk
from central.model.series import Floats

UNKNOWN = "?"
"""In a string of commands: a slot of which nothing is known."""

COUNTERS = {
    "plans": "Plans made, fallbacks included",
    "fallbacks": "Plans that were not the scheme's own",
    "solve_failures": "Solves that failed, died or missed their deadline",
    "readings_refused": "Values refused as absurd",
    "messages_refused": "MQTT messages refused as unsigned, replayed or malformed",
    "interventions": "Commands that a board's verifier changed",
    "weather_failures": "Weather requests that failed",
    "errors": "Steps that failed, such as storing a plan",
}

AttentionCode = Literal[
    "site_failed",  # its folder cannot be read, or its last step failed
    "standby",  # another instance drives it
    "plan_stale",
    "fallback",
    "overload",  # measured or planned, beyond the rating
    "limit",  # measured beyond it, or the devices are not enough
    "transformer_silent",
    "meter",
    "readings_refused",
    "meters_late",
    "weather_stale",
    "boards_offline",
    "boards_in_fallback",
    "boards_in_safe_mode",
    "contract_mismatch",
    "interventions",
    "shelly",
    "charger",
    "paused",
    "plan_note",
]


class Severity(IntEnum):
    NOTE = 0
    WARNING = 1
    CRITICAL = 2


@dataclass(frozen=True)
class Attention:
    code: AttentionCode
    severity: Severity
    text: str


@dataclass(frozen=True)
class PlanSummary:
    start_slot: int
    made_at: float
    scheme: str
    solve_seconds: float
    peak_kw: float | None
    gap_kw: float | None
    gap_percent: float | None
    notes: tuple[str, ...]
    fallback: str | None
    risk: LimitRisk | None = None


@dataclass(frozen=True)
class SiteStatus:
    name: str
    state: Literal["starting", "driving", "standby", "failed"]
    attention: tuple[Attention, ...]
    """The worst first."""
    counters: Mapping[str, int]
    """Each of `COUNTERS`, since this process started."""
    rating_kw: float | None = None
    load_kw: float | None = None
    load_slot: int | None = None
    """Of the latest transformer reading."""
    plan: PlanSummary | None = None
    devices: int = 0
    boards: int = 0
    boards_online: int = 0
    boards_in_fallback: int = 0
    board_health: "tuple[BoardHealth, ...]" = ()
    """Of the boards that are online, and tell it."""
    paused: bool = False
    watching: bool = False
    limit_kw: float | None = None
    """In the present slot."""


@dataclass(frozen=True, eq=False)
class LoadCurves:
    """A value per slot from `start_slot`, NaN where there is none. A past slot shows the plan of its time."""

    start_slot: int
    measured_kw: Floats
    forecast_kw: Floats
    """The load that is not controlled."""
    planned_kw: Floats
    """The forecast and the devices."""
    estimated_kw: Floats
    """What control would have made of the measured load, while the site was watched."""
    limit_kw: Floats


@dataclass(frozen=True)
class Override:
    """Why a device is not blocked for now."""

    kind: Literal["pause", "opt_out"]
    by: str
    at: float
    until_slot: int | None
    """None until it is ended."""
    device: str | None
    """None for the whole site."""


@dataclass(frozen=True)
class DeviceView:
    device: Device
    """With its board's own contract, once that has reported one."""
    overrides: tuple[Override, ...]
    start_slot: int
    applied: str
    """A command or `UNKNOWN` for each slot that was asked for. It ends with the present slot at most."""
    planned: str
    """Likewise, from the present slot on."""


@dataclass(frozen=True)
class BoardHealth:
    firmware_id: str
    boot_mode: str
    """running, trial or safe."""
    reset_cause: str
    signal_dbm: int | None
    free_heap_bytes: int
    link_down: str
    """Why its link was last down, if it has been since its start."""

    @property
    def in_safe_mode(self) -> bool:
        return self.boot_mode == "safe"


@dataclass(frozen=True)
class BoardView:
    name: str
    """Its house."""
    devices: tuple[str, ...]
    online: bool
    in_fallback: bool
    """Its last report says that it follows no schedule."""
    last_seen_at: float | None
    has_latest_schedule: bool
    details: Mapping[str, str]
    """Its mode, and what it has counted."""
    health: BoardHealth | None = None
    """None from the first release's firmware."""


@dataclass(frozen=True)
class Intervention:
    slot: int
    device: str
    rule: str
    """One of `shared.verifier.RULES`."""


@dataclass(frozen=True)
class Event:
    at: float
    site: str
    kind: str
    text: str
    by: str | None = None
    device: str | None = None


@dataclass(frozen=True)
class Receipt:
    """What became of an upload."""

    accepted: int
    refused: int
    reasons: tuple[str, ...] = ()
    """The first few refusals, and what the file's reader remarked."""


@dataclass(frozen=True)
class Health:
    """Of the process. A site's troubles are in its status."""

    checks: Mapping[str, str | None]
    """`loop`, `database` and `broker`: None when well, or else the trouble."""

    @property
    def ok(self) -> bool:
        return not any(self.checks.values())
