"""A planned block as a charging profile that expires.

A profile only ever says "nothing until then". To charge, the car needs no profile: so a dead server leaves it
charging, and the current limits that its installer set are never raised.
"""

from dataclasses import dataclass
from typing import Any

from central.model.time import stamp
from shared.commands import BLOCK
from shared.slots import SLOT_SECONDS

PROFILE_ID = 961
LONGEST_PAUSE_SLOTS = 4


@dataclass(frozen=True)
class Form:
    """One way to ask for a pause. Chargers differ in which they take."""

    purpose: str
    unit: str
    stack_level: int


# A TxProfile ends with its transaction, so it comes first. An installer's TxDefaultProfile keeps level 0.
FORMS = (
    Form("TxProfile", "A", 0),
    Form("TxProfile", "W", 0),
    Form("TxDefaultProfile", "A", 1),
    Form("TxDefaultProfile", "W", 1),
)


def pause_until(schedule: str | None, start_slot: int) -> int | None:
    """Returns the slot in which the pause that is due now expires, or None if the car may charge."""
    ahead = (schedule or "")[:LONGEST_PAUSE_SLOTS]
    blocked_slots = len(ahead) - len(ahead.lstrip(BLOCK))
    return start_slot + blocked_slots if blocked_slots else None


def pause_profile(form: Form, slot: int, until_slot: int, transaction_id: int | None) -> dict[str, Any]:
    # From a slot ago, so that a charger whose clock lags starts at once.
    start_slot = slot - 1
    return {
        "charging_profile_id": PROFILE_ID,
        "transaction_id": transaction_id if form.purpose == "TxProfile" else None,
        "stack_level": form.stack_level,
        "charging_profile_purpose": form.purpose,
        "charging_profile_kind": "Absolute",
        # The end is given twice, for chargers that read only one of the two.
        "valid_to": stamp(until_slot),
        "charging_schedule": {
            "start_schedule": stamp(start_slot),
            "duration": (until_slot - start_slot) * SLOT_SECONDS,
            "charging_rate_unit": form.unit,
            "charging_schedule_period": [{"start_period": 0, "limit": 0}],
        },
    }
