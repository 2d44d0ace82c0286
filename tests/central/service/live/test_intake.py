import json

import numpy as np
import pytest

from central.drivers.mqtt.transport import Transport
from central.model.errors import InputError, UnknownNameError
from central.model.time import stamp, time_of
from central.service.feed import transformer_topic
from central.service.uploads import meter_columns, transformer_columns, weather_columns
from tests.central.service.harness import codes, eventually, running


@pytest.fixture
def world(tmp_path):
    with running(tmp_path, boards=False) as world:
        yield world


def upload(world, read, content, name, *more):
    return world.site.intake.take_file(read(world.site.site, content, name, *more), name)


def stored(world, name, start, stop):
    return world.site.store.series(start, stop, [name])[name].tolist()


def test_absurd_values_are_refused_visibly_and_the_rest_is_kept(world):
    site, now = world.site, world.clock.slot()
    before = stored(world, "transformer_kw", now - 2, now - 1)
    receipt = site.intake.transformer({now - 1: -65, now - 2: 45_000, now + 5: 20, 0: 20})
    assert (receipt.accepted, receipt.refused) == (1, 3)
    assert [reason.split(": ")[-1] for reason in receipt.reasons] == [
        "that is in the future",
        "that is over 20 years ago",
        "only -180 to 180 kW can be true",
    ]
    assert stored(world, "transformer_kw", now - 2, now) == [*before, -65]
    assert site.intake.weather("measured", {now - 1: 281.5}, {now - 1: -3}).refused == 1
    assert stored(world, "irradiance_w_m2", now - 1, now) == [0]
    status = site.status
    assert (status.counters["readings_refused"], status.load_kw) == (4, -65)
    assert {"readings_refused", "overload"} <= codes(status)
    assert site.read.events(1)[0].kind == "refused"


def test_a_meter_that_is_stuck_is_noticed(world):
    now = world.clock.slot()
    world.site.intake.transformer(dict.fromkeys(range(now - 16, now), 0.0))
    assert "transformer_silent" in codes(world.site.status)


def test_uploads_are_read_as_people_save_them(world):
    _intake, now = world.site.intake, world.clock.slot()
    local = [time_of(slot, "Europe/Zurich").strftime("%d.%m.%Y %H:%M") for slot in range(now - 3, now)]
    table = f"Time;HOUSE-01;barn\r\n{local[0]};1,5;9\r\n{local[1]};;9\r\n{local[2]};2,25;9\r\n"
    receipt = upload(world, meter_columns, table.encode("utf-16"), "meters.csv")
    assert (receipt.accepted, receipt.refused) == (2, 0)
    assert any("barn" in reason for reason in receipt.reasons)
    assert stored(world, "house_kw/house-01", now - 3, now)[::2] == [1.5, 2.25]

    export = "Timestamp,Energy (kWh)\n" + "".join(f"{stamp(slot)},0.5\n" for slot in range(now - 3, now))
    upload(world, meter_columns, export.encode(), "export.csv", "house-02")
    assert stored(world, "house_kw/house-02", now - 3, now) == [2, 2, 2]

    upload(world, transformer_columns, f"time,power_kw\n{stamp(now - 1)},33\n".encode(), "one.csv")
    upload(
        world,
        weather_columns,
        f"time,temperature_c,irradiance_w_m2\n{stamp(now + 300)},4,0\n".encode(),
        "w.csv",
        "forecast",
    )
    assert stored(world, "transformer_kw", now - 1, now) == [33]
    assert stored(world, "forecast_temperature_c", now + 300, now + 301) == [4]


def test_an_unreadable_upload_stores_nothing_and_stops_nothing(world):
    intake, when = world.site.intake, stamp(world.clock.slot() - 1)
    for content, cause in (
        (f"time,barn\n{when},1\n", "no column is named after a house"),
        ("", "meters.csv"),
        ("\0\1\2", "meters.csv"),
    ):
        with pytest.raises(InputError, match=cause):
            upload(world, meter_columns, content.encode(), "meters.csv")
    with pytest.raises(UnknownNameError):
        intake.meters({"house-01": {world.clock.slot() - 1: 99}, "barn": {}})
    assert world.site.read.events(1)[0].kind != "upload"
    assert 99 not in stored(world, "house_kw/house-01", world.clock.slot() - 1, world.clock.slot())


def test_readings_come_over_mqtt_and_a_bad_one_stops_no_other(world):
    now = world.clock.slot()
    readings = [
        {"time": stamp(now - 2), "power_kw": 11},
        {"time": time_of(now - 1, "Asia/Tokyo").isoformat(), "power_kw": 12},
    ]
    with Transport(world.broker.address) as meter:
        meter.wait_until_ready()
        for payload in (b"\xff\xfe", b"[" * 50_000, b" " * 100_000, json.dumps(readings).encode()):
            meter.publish(transformer_topic("synthetic"), payload)
        eventually(lambda: world.site.status.load_kw == 12)
    world.service.settle()
    np.testing.assert_array_equal(world.site.read.load(now - 2, now).measured_kw, [11, 12])
    assert world.site.status.counters["readings_refused"] == 3
    assert world.site.store.inbox(10) == []
