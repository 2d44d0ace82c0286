"""What an operator may set."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from central.control.memory import HISTORY_DAYS
from central.forecast.similar_day import MAX_HISTORY_DAYS
from central.model.errors import InputError
from central.model.observations import Observations
from central.schemes.registry import make_scheme
from central.schemes.scheme import Scheme

OPEN_METEO = "https://api.open-meteo.com/v1/forecast"
MIN_DAYS = 7


@dataclass(frozen=True)
class Settings:
    data_dir: Path
    database_url: str | None = field(default=None, repr=False)
    """None asks the environment, and "" is SQLite whatever that says."""
    broker_url: str | None = field(default=None, repr=False)
    """None starts the embedded broker."""
    broker_port: int = 0
    """Of the embedded broker; 0 takes a free one."""
    keys_dir: Path | None = None
    scheduler: str | None = None
    workers: int | None = None
    """0 solves in a thread, which starts at once but cannot be ended: for tests."""
    solve_seconds: float = 120.0
    """A solve's deadline."""
    history_days: int = HISTORY_DAYS
    """What the forecast may choose from. It is held in memory."""
    retention_days: int = 730
    weather_url: str | None = field(default=OPEN_METEO, repr=False)
    make_scheme: Callable[[str], Scheme] = make_scheme
    study_history: Callable[[Path], Observations] | None = None
    """Turns a study site's data into history. That takes the plant, which this package may not import."""

    def __post_init__(self) -> None:
        if not MIN_DAYS <= self.history_days <= MAX_HISTORY_DAYS:
            raise InputError(f"--history-days must be from {MIN_DAYS} to {MAX_HISTORY_DAYS}")
        if not self.history_days <= self.retention_days <= 36_500:
            raise InputError(f"--retention-days must be from --history-days ({self.history_days}) to 36500")
        if not 0 < self.solve_seconds <= 800:
            raise InputError("--solve-seconds must be above 0 and at most 800, to end within its slot")
        if self.workers is not None and not 0 <= self.workers <= 1024:
            raise InputError("--workers must be from 1 to 1024")
