from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.devices.heat_pump import HeatPump
from central.model.errors import InputError
from central.model.status import DeviceView, Intervention
from central.model.time import slot_of, stamp
from central.web.pages.device_views import days_of, intervention_runs, shown_span
from central.web.pages.forms import read_local_time, read_percent
from central.web.pages.words import REASONS, LocalTimes
from shared.contract import Contract
from shared.ripple import Timetable
from shared.verifier import RULES

ZURICH = "Europe/Zurich"
PUMP = HeatPump("hp", "house", 3, Contract(16), Timetable("0", []))


def promises(contract):
    return replace(PUMP, contract=contract).promises()


def slot(*utc):
    return slot_of(datetime(*utc, tzinfo=UTC))


def test_limits_in_plain_words():
    assert promises(Contract(17, 2, 8, 4)) == [
        "It is blocked for at most 4 hours 15 minutes in any 24 hours.",
        "No block lasts longer than 2 hours.",
        "After a block, it may run for at least 1 hour.",
        "A block lasts at least 30 minutes, so that it is not switched too often.",
    ]
    assert promises(Contract(72)) == ["It is blocked for at most 18 hours in any 24 hours."]
    assert promises(Contract(0)) == ["It is never blocked."]


def test_every_rule_has_its_reason():
    assert set(REASONS) == set(RULES)


@pytest.mark.parametrize(
    ("month", "day", "slots", "written"),
    [(3, 30, 92, "01:30–03:30"), (10, 26, 100, "02:30 CEST–02:30 CET"), (1, 15, 96, "01:30–02:30")],
)
def test_an_hours_block_on_the_days_the_clocks_change(month, day, slots, written):
    now, block = slot(2025, month, day, 12), slot(2025, month, day, 0, 30)
    start, stop = shown_span(now, ZURICH)
    applied = ("1" * (block - start) + "0000").ljust(now - start, "1")
    today = days_of(DeviceView(PUMP, (), start, applied, "?" * (stop - start)), now, ZURICH)[-2]
    times = LocalTimes(ZURICH, now * 900)
    assert len(today.slots) == slots
    assert [times.span(span) for span in today.happened] == [written]
    assert [times.clock(tick) for tick in today.ticks] == ["06:00", "12:00", "18:00"]


@given(st.text("01?", max_size=200), st.text("01?", max_size=96), st.sampled_from("01?"))
def test_each_block_is_shown_once_as_past_or_as_planned(past, plan, present):
    now = slot(2025, 10, 26, 21)
    start, stop = shown_span(now, ZURICH)
    applied = (past.rjust(now - start, "?") + present).ljust(stop - start, "?")
    planned = ("?" * (now - start) + plan).ljust(stop - start, "?")
    days = days_of(DeviceView(PUMP, (), start, applied, planned), now, ZURICH)
    happened = [s for day in days for span in day.happened for s in span]
    ahead = [s for day in days for span in day.planned for s in span]
    assert happened == [start + i for i, command in enumerate(applied) if command == "0"]
    assert ahead == [now + i for i, command in enumerate(plan) if command == "0" and (i or present == "?")]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2025-01-20T07:10", "2025-01-20T06:00:00Z"),
        (" 2025-03-30 07:00:00", "2025-03-30T05:00:00Z"),
        ("2025-10-26T02:30", "2025-10-26T00:30:00Z"),
    ],
)
def test_a_departure_is_local_and_never_later_than_typed(typed, meant):
    assert stamp(read_local_time(typed, ZURICH)) == meant


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("2025-03-30T02:30", "clocks go forward"), ("7am", "a date and a time"), ("0001-01-01T00:00", "a date")],
)
def test_a_departure_that_is_none(typed, cause):
    with pytest.raises(InputError, match=cause):
        read_local_time(typed, ZURICH)


def test_percentages():
    assert [read_percent(text, "it") for text in ("80", " 62,5 %", None)] == [0.8, 0.625, None]
    for text in ("nan", "101", "-1", "full"):
        with pytest.raises(InputError, match="from 0 to 100"):
            read_percent(text, "it")


def test_consecutive_interventions_are_one_line():
    items = [Intervention(s, "hp", "max_block") for s in (9, 6, 5, 4)] + [Intervention(5, "ewh", "max_block")]
    runs = [(first.device, first.slot, slots) for first, slots in intervention_runs(items)]
    assert runs == [("hp", 9, 1), ("hp", 4, 3), ("ewh", 5, 1)]
