"""Who can hold a secret."""

from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    OPERATOR = "operator"
    VIEWER = "viewer"
    FEEDER = "feeder"
    HOUSEHOLD = "household"
    CHARGER = "charger"


@dataclass(frozen=True)
class Credential:
    role: str
    """Such as `operator`, `household` or `charger`."""
    name: str
    """Who holds it: a person, a house or a car."""
    site: str | None
    created_at: float
