"""Chargers as their users report them. A bare number is an issue of lbbrhzn/ocpp."""

import asyncio
from dataclasses import replace
from itertools import cycle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.control.state import SiteState, Stored
from central.drivers.ocpp import compliance
from tests.central.drivers.ocpp.night import (
    CAR,
    GOAL,
    LIFETIME_WH,
    SLOTS,
    SOC_PER_KWH,
    START,
    Habits,
    Night,
    booked_kwh,
    site,
)

RESTARTS = (7, "Other", 9)
CHARGERS = {
    "keeps to the specification": Habits(),
    "stops its transaction at a limit of zero (evcc 33020)": Habits(stops_at_zero=True),
    "stops and starts again with the cable in": Habits(stops=RESTARTS),
    "stays stopped after a power cut": Habits(stops=(7, "PowerLoss", None)),
    "lets a fresh reading overtake its queue": Habits(offline=range(3, 62), overtakes=True),
    "starts offline": Habits(offline=range(32)),
    "starts offline, and tells the present first": Habits(offline=range(32), overtakes=True),
    "adds the first register to each sample (1838)": Habits(adds_begin=True),
    "steps back 4 Wh (1810)": Habits(rounds_wh=4),
    "counts by session (919)": Habits(register="session", stops=RESTARTS),
    "counts by session between lifetime values (2093)": Habits(register="mixed"),
    "sends both registers (919)": Habits(register="session", adds_lifetime=True),
    "reads 0 now and then (374)": Habits(register="session", drops_to_zero=True),
    "stops with its start's value (SteVe 1264)": Habits(stop_repeats_start=True, stops=RESTARTS),
    "names its transaction -1 (libocpp 495)": Habits(names_transaction=-1, stops_at_zero=True),
    "names it 2**63 - 1 (45)": Habits(names_transaction=2**63 - 1),
    "sends everything twice": Habits(repeats=True, stops_at_zero=True),
    "is two hours ahead (SteVe 136)": Habits(clock_seconds=7200),
    "is in 1970 (MicroOcpp 311)": Habits(clock_seconds=-START),
    "is British, and delays each change by 600 s": Habits(delay_minutes=10),
    "reboots into Preparing (evcc 33909)": Habits(reboots_at=10),
    "names a transaction that has stopped (evcc 14673)": Habits(stops_at_zero=True, meters_when_stopped=True),
    "gives its status no time (evcc 5055)": Habits(dates_status=False, stops_at_zero=True),
    "gives local time with no zone (evcc 10399)": Habits(clock_seconds=3600, names_zone=False),
    "refuses settings (evcc 15612) and triggers (evcc 7424)": Habits(setting="Rejected", trigger="Rejected"),
    "sends empty values (evcc 17836)": Habits(sampled=lambda wh: [{"value": wh}, {"value": ""}]),
    "gives only its phases (226)": Habits(
        sampled=lambda wh: [{"value": f"{wh / 3:.1f}", "phase": phase} for phase in ("L1", "L2", "L3")]
    ),
}
BEYOND_HELP = {
    "keeps its limit of zero (879)": (Habits(keeps_zero=True), compliance.STUCK),
    "counts only when the car has left (1720)": (
        Habits(sampled=lambda _: [{"value": LIFETIME_WH}]),
        compliance.UNCOUNTED,
    ),
    "gives kWh as Wh (OpenEVSE 703)": (
        Habits(sampled=lambda wh: [{"value": wh // 1000, "unit": "Wh"}]),
        compliance.UNCOUNTED,
    ),
    "gives Wh as kWh (948)": (
        Habits(sampled=lambda wh: [{"value": wh, "unit": "kWh"}]),
        compliance.UNCOUNTED,
    ),
}


def read_once_more(night):
    night.meter()
    asyncio.run(night.exchange())


@pytest.mark.parametrize("habits", CHARGERS.values(), ids=CHARGERS)
def test_the_car_is_paused_reaches_its_goal_and_is_counted_right(habits):
    night = Night(habits).run()
    read_once_more(night)
    visit = night.cars.view(CAR).visit
    assert any(night.wishes)
    assert GOAL <= night.soc < GOAL + 0.09
    assert (visit.arrival_slot, visit.departure_slot, visit.soc_goal) == (
        START // 900,
        START // 900 + SLOTS,
        GOAL,
    )
    assert visit.soc == pytest.approx(night.soc, abs=0.001)
    assert booked_kwh(night.state) == pytest.approx(night.drawn_kwh, abs=0.01)
    assert (set(night.problems), night.state.counters["readings_refused"]) == ({None}, 0)


@pytest.mark.parametrize(("habits", "problem"), BEYOND_HELP.values(), ids=BEYOND_HELP)
def test_a_charger_beyond_help_is_named_and_released_and_never_counted_too_high(habits, problem):
    night = Night(habits).run()
    assert (night.problems[-1], night.paused_until) == (problem, None)
    assert night.cars.view(CAR).visit.soc <= night.soc + 1e-6
    assert night.soc >= GOAL or habits.keeps_zero


@pytest.mark.parametrize("seconds", [10, 3600])  # evcc 16430, SteVe 96
def test_a_clock_that_is_behind_only_makes_the_car_charge_longer(seconds):
    night = Night(Habits(clock_seconds=-seconds, stops_at_zero=True)).run()
    assert night.soc >= GOAL
    assert booked_kwh(night.state).sum() <= night.drawn_kwh.sum()


@pytest.mark.parametrize("remote_start", ["Rejected", "Accepted"])
def test_a_charger_that_cannot_be_started_again_is_reported_and_never_paused_again(remote_start):
    night = Night(Habits(stops_at_zero=True, remote_start=remote_start)).run(25)
    assert night.problems[-1] == compliance.NO_RESTART  # long before the pause would have ended
    night.report("Available")
    night.run(1)
    assert night.problems[-1] is None
    night.start_service()
    night.minute, night.asked = 0, []
    night.run(60)
    assert "SetChargingProfile" not in dict(night.asked)
    assert night.problems[-1] == compliance.STRANDS


@pytest.mark.parametrize("reason", ["PowerLoss", "Reboot", "HardReset", "SoftReset"])
def test_a_power_cut_in_a_pause_is_not_blamed_on_the_pause(reason):
    night = Night(Habits(stops=(20, reason, None), remote_start="Rejected")).run()
    assert night.problems[-1] == compliance.NO_RESTART
    assert night.cars.view(CAR).stranded_login is None


def test_a_car_that_our_pause_stopped_is_started_again_after_a_restart_of_the_service():
    night = Night(Habits(stops_at_zero=True)).run(40)
    night.start_service()
    night.report("Finishing")
    assert night.run(SLOTS * 15 - 40).soc >= GOAL


@pytest.mark.parametrize(
    "habits",
    [Habits(car_stops_at=130), Habits(stops=(140, "Local", None)), Habits(stops=(20, "EmergencyStop", None))],
)
def test_a_car_that_stops_short_without_our_pause_needs_attention_and_nobody_is_overruled(habits):
    night = Night(habits).run()
    assert night.problems[-1] == compliance.STALLED
    assert "RemoteStartTransaction" not in dict(night.asked)


def test_a_driver_who_stops_a_paused_car_has_time_to_unplug_it():
    assert "RemoteStartTransaction" not in dict(Night(Habits(stops=(20, "Local", None))).run(60).asked)


def test_a_car_that_stops_at_its_goal_needs_none():
    assert set(Night(Habits(car_stops_at=SLOTS * 15)).run(SLOTS * 15 + 60).problems) == {None}


@pytest.mark.parametrize("left", [10, 15])
@pytest.mark.parametrize("overtakes", [False, True])
def test_a_car_that_came_while_the_charger_was_offline_is_not_taken_for_the_last(overtakes, left):
    night = Night(Habits(offline=range(3, 62), stops=(left, "EVDisconnected", 30), overtakes=overtakes)).run(
        66
    )
    visit = night.cars.view(CAR).visit
    assert visit.arrival_slot == START // 900 + 2
    assert visit.soc == pytest.approx(0.3 + night.drawn_kwh[2:].sum() * SOC_PER_KWH, abs=0.001)
    assert booked_kwh(night.state)[:4] == pytest.approx(night.drawn_kwh[:4], abs=0.01)


def test_a_car_that_may_be_another_charges():
    night = Night(Habits(offline=range(3, 32), stops=(10, "Local", 20))).run(90)
    assert (any(night.wishes), night.problems[-1]) == (False, compliance.UNSURE)


def test_a_whole_visit_while_offline_is_booked_and_leaves_no_car_behind():
    night = Night(Habits(offline=range(62), stops=(40, "Local", None))).run(50)
    night.report("Available", due=-1)
    night.run(15)
    assert night.cars.view(CAR).visit is None
    assert booked_kwh(night.state) == pytest.approx(night.drawn_kwh, abs=0.01)


def test_a_queue_with_no_usable_times_is_not_counted_twice():
    habits = Habits(offline=range(3, 62), overtakes=True, clock_seconds=7200)
    night = Night(habits)
    night.run(3)
    for _ in range(59):
        night.meter()
        night.run(1)
    night.run(1)
    assert night.cars.view(CAR).visit.soc == pytest.approx(night.soc, abs=0.003)


def test_a_charge_that_the_driver_gives_includes_what_is_still_queued():
    night = Night(Habits(offline=range(3, 32))).run(30)
    night.cars.set_goal(CAR, "driver", soc=0.5)
    assert night.run(6).cars.view(CAR).visit.soc == pytest.approx(
        0.5 + night.drawn_kwh[2] * SOC_PER_KWH, abs=0.001
    )


def test_a_fault_of_the_whole_charger_is_shown_until_it_ends():
    night = Night(Habits()).run(1)
    for status, problem in (("Faulted", "the charger reports a fault: GroundFailure"), ("Available", None)):
        night.say("StatusNotification", connectorId=0, status=status, errorCode="GroundFailure")
        assert night.run(1).problems[-1] == problem
    assert night.cars.view(CAR).visit


def test_a_setting_that_needs_a_reboot_was_taken():
    asked = Night(Habits(setting="RebootRequired")).run(1).asked
    [measurands] = [
        payload["value"] for _, payload in asked if payload.get("key") == "MeterValuesSampledData"
    ]
    assert "SoC" in measurands


def test_a_visit_that_the_first_release_stored_goes_on():
    stored = {"arrival_slot": START // 900, "departure_slot": START // 900 + 9, "soc": 0.5, "soc_goal": 0.8}
    stored |= {"register_kwh": 1000.0, "counted_until": START + 60, "power_kw": 11.0, "problem": None}
    cars = SiteState(site(), START + 960, stored=Stored({f"car/{CAR}": stored})).cars
    cars.metered(CAR, 1002.0)
    assert cars.view(CAR).visit.soc == pytest.approx(0.53)


HAVE_CLOCKS = [each for each in CHARGERS.values() if not each.clock_seconds]
habits = st.sampled_from(HAVE_CLOCKS) | st.builds(
    Habits,
    stops_at_zero=st.booleans(),
    remote_start=st.sampled_from(["works", "works", "Rejected", "Accepted"]),
    stops=st.sampled_from([(None, None, None), RESTARTS, (140, "Other", None), (140, "Local", None)]),
    adds_begin=st.booleans(),
    rounds_wh=st.sampled_from([0, 4]),
)
delays = st.lists(st.lists(st.just(0) | st.integers(0, 60), min_size=1, max_size=2), min_size=1, max_size=40)


def muddled_night(habits, delays):
    """At the departure, the car must be full or a problem shown. Then what is still under way arrives."""
    night = Night(habits, cycle(delays).__next__).run()
    assert night.soc >= GOAL - 0.01 or night.problems[-1]
    night.habits, night.post = replace(habits, remote_start="Rejected"), lambda: [0]
    night.queue = [(0, *message) for _, *message in sorted(night.queue, key=lambda each: each[0])]
    read_once_more(night)
    return night


@settings(max_examples=15)
@given(st.sampled_from([each for each in CHARGERS.values() if each.clock_seconds]), delays)
def test_in_any_order_a_charger_with_a_wrong_clock_is_never_counted_too_high(habits, delays):
    night = muddled_night(habits, delays)
    assert night.cars.view(CAR).counted_kwh <= night.drawn_kwh.sum() + 0.01


@settings(max_examples=40)
@given(habits, delays)
def test_in_any_order_the_energy_is_right_and_the_car_is_full_or_someone_is_told(habits, delays):
    night = muddled_night(habits, delays)
    assert night.cars.view(CAR).visit.soc == pytest.approx(min(night.soc, 1), abs=0.001)
    assert booked_kwh(night.state).sum() == pytest.approx(night.drawn_kwh.sum(), abs=0.1)
    assert night.state.counters["readings_refused"] == 0
