"""From a meter's polls to the quarter-hours in the database."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from central.drivers.modbus.poller import SlotMeans
from central.model.meter import PRESETS, Meter
from central.service.storage.site_store import load_records
from tests.central.drivers.modbus.meters import MeterServer, poll_at
from tests.central.service.harness import eventually, running, small_recording


def metered(model, server):
    recording = small_recording(model, houses=1, cars=0)
    site = replace(recording.site, scheme="ripple", meter=Meter(server.url, model=model))
    return replace(recording, site=site)


def warnings(world):
    (status,) = world.service.statuses()
    return " ".join(reason.text for reason in status.attention if reason.code == "meter")


def test_each_preset_is_read_through_the_service_into_the_database(tmp_path):
    with ExitStack() as stack:
        servers = {model: stack.enter_context(MeterServer(model, 0)) for model in PRESETS}
        world = stack.enter_context(
            running(tmp_path, *(metered(*each) for each in servers.items()), boards=False)
        )
        slot = world.clock.slot() + 1
        for minute in range(16):
            for number, server in enumerate(servers.values()):
                server.power_kw = 10 * number - 25 + minute
            poll_at(world, slot * 900 + minute * 60, *servers.values())
        eventually(lambda: all(status.load_slot == slot for status in world.service.statuses()))
    stored = {
        records.site.name: records.observations.transformer_kw.between(slot, slot + 1)[0]
        for records in load_records(tmp_path / "data", "")
    }
    assert stored == pytest.approx(dict(zip(PRESETS, (-18, -8, 2, 12, 22), strict=True)))


def test_a_dead_meter_is_shown_stops_no_plan_and_is_read_again_when_it_is_back(tmp_path):
    server = MeterServer("eastron-sdm630", 20)
    with server:
        recording = metered("eastron-sdm630", server)
    with running(tmp_path, recording, boards=False) as world:
        eventually(lambda: "cannot be reached" in warnings(world))
        slot = world.clock.slot() + 2
        for each in (slot - 1, slot):
            world.clock.seconds = each * 900 + 60
            world.service.settle()
            assert world.site.status.plan.start_slot == each + 1
        with server:
            for minute in range(2, 16):
                poll_at(world, slot * 900 + minute * 60, server)
            eventually(lambda: world.site.status.load_slot == slot)
        np.testing.assert_array_equal(world.site.read.load(slot - 1, slot + 1).measured_kw, [np.nan, 20])
        assert "cannot be reached" not in warnings(world)


def polled(power_at, seconds):
    means = SlotMeans()
    for now in range(0, seconds + 1, 10):
        means.enter(now)
        means.failed(now, "it is away") if power_at(now) is None else means.read(now, power_at(now))
    return means.finished, [reason.text for reason in means.attention(seconds)]


def test_each_minute_weighs_the_same_however_many_polls_failed():
    finished, _ = polled(lambda now: 30 if now < 300 else None if now % 60 else 0, 900)
    assert finished == {0: 10}


def test_a_quarter_hour_with_under_five_minutes_of_readings_is_a_gap_and_is_shown():
    finished, shown = polled(lambda now: None if 1140 <= now < 2400 else now, 2700)
    assert list(finished) == [0, 2]
    assert shown == [
        "the meter left a gap of 1 quarter-hour in the last day, the latest at 1970-01-01T00:15:00Z"
    ]


def test_a_frozen_value_is_shown_and_left_out_until_it_moves():
    finished, shown = polled(lambda _: 55.5, 3600)
    assert (finished, shown[0]) == (
        {0: 55.5, 1: 55.5},
        "the meter is frozen at 55.5 kW, so its readings are left out",
    )
    assert list(polled(lambda now: max(now, 3590), 4500)[0]) == [0, 1, 4]


def test_a_single_failed_poll_is_not_shown_but_a_minute_of_them_is():
    assert polled(lambda now: now if now < 950 else None, 1000)[1] == []
    assert polled(lambda now: now if now < 950 else None, 1010)[1] == ["it is away"]
