from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.drivers.ocpp.pause import FORMS, pause_profile, pause_until
from central.model.time import slot_of


@given(st.none() | st.text("01", max_size=96))
def test_a_pause_covers_only_planned_blocks_and_ends_within_an_hour(schedule):
    until = pause_until(schedule, 1000)
    if not schedule or schedule[0] == "1":
        assert until is None
    else:
        slots = until - 1000
        assert 1 <= slots <= 4
        assert schedule[:slots] == "0" * slots
        assert slots == 4 or schedule[slots : slots + 1] != "0"


@pytest.mark.parametrize("form", FORMS)
def test_a_pause_lasts_one_real_hour_when_the_clocks_go_back(form):
    slot = slot_of(datetime(2025, 10, 26, 0, 30, tzinfo=UTC))
    profile = pause_profile(form, slot, slot + 4, 42)
    schedule = profile["charging_schedule"]
    assert profile["valid_to"] == "2025-10-26T01:30:00Z"
    assert (schedule["start_schedule"], schedule["duration"]) == ("2025-10-26T00:15:00Z", 4500)
    assert profile["transaction_id"] == (42 if form.purpose == "TxProfile" else None)
