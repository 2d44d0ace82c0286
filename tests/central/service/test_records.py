"""`unripple records`."""

import csv
from dataclasses import replace
from datetime import date

import pytest

from central.control.plans import CONTROLLED
from central.control.state import SiteState
from central.devices.site_file import site_toml
from central.model.errors import InputError
from central.model.plan import Plan
from central.model.series import to_array
from central.model.time import day_start, time_of
from central.service.records import note_reasons
from central.service.storage.database import open_database
from central.service.storage.instance_lock import take_instance_lock
from central.service.storage.site_store import SITE_TOML, SiteStore
from shared.verifier import MIN_BLOCK
from tests.cable.house import unripple
from tests.central.service.harness import running, small_recording

SITE = small_recording("=1+1").site
NOVEMBER = day_start(date(2025, 11, 1), SITE.timezone)


def exported(folder, *options):
    unripple("records", "--data", folder / "data", "--out", folder / "records", *options)
    texts = ((folder / "records" / name).read_text("utf-8") for name in ("blocks.csv", "months.csv"))
    return [list(csv.DictReader(text.splitlines())) for text in texts]


def stored(folder, state):
    engine = open_database(folder / "data", "")
    store, lock = SiteStore.open(engine, SITE.name), take_instance_lock(engine)
    store.claim(lock)
    state.remember(SITE_TOML, site_toml(state.site))
    store.save(state.take_change())
    lock.leave()
    engine.dispose()


def test_the_blocks_are_those_that_the_boards_pins_made(tmp_path):
    with running(tmp_path, small_recording(houses=1, cars=0), hour=10) as world:
        start = world.clock.slot() + 1
        world.advance(8)
        blocks, months = exported(tmp_path, world.folders[0])
        plant, stop = world.plant, world.clock.slot() + 1
    for month in months:
        own = [block for block in blocks if block["device"] == month["device"]]
        assert sum(float(block["hours"]) for block in own) == float(month["blocked_h"])
        for slot in range(start, stop):
            moment = time_of(slot, SITE.timezone).isoformat()
            is_listed = any(block["start"] <= moment < block["end"] for block in own)
            assert is_listed == (plant.history(month["device"], slot + 1)[-1] == "0")
    assert [month["device"] for month in months] == ["ewh-01", "hp-01"]
    assert any(block["reason"].endswith("to flatten the transformer's load") for block in blocks)


def test_months_are_local_and_count_only_what_is_known(tmp_path):
    state = SiteState(SITE, NOVEMBER * 900, 1)
    state.put("released/hp-01", NOVEMBER - 8, to_array("11111000" + "01111100"))
    state.put("released/gone", NOVEMBER, to_array("01"))
    state.put("released/ev-01", NOVEMBER, to_array("00001110"))
    state.put("car_plugged/ev-01", NOVEMBER, to_array("00011110"))
    stored(tmp_path, state)
    blocks, months = exported(tmp_path)
    assert [
        (block["month"], block["start"], block["end"]) for block in blocks if block["device"] == "hp-01"
    ] == [
        ("2025-10", "2025-10-31T23:15:00+01:00", "2025-11-01T00:00:00+01:00"),
        ("2025-11", "2025-11-01T00:00:00+01:00", "2025-11-01T00:15:00+01:00"),
        ("2025-11", "2025-11-01T01:30:00+01:00", "2025-11-01T02:00:00+01:00"),
    ]
    keys = ("device", "month", "blocks", "blocked_h", "recorded_h", "withheld_share")
    assert [" ".join(month[key] for key in keys) for month in months] == [
        "hp-01 2025-10 1 0.75 2.0 0.3750",
        "ev-01 2025-11 1 0.25 1.0 0.2500",
        "gone 2025-11 1 0.25 0.5 0.5000",
        "hp-01 2025-11 2 0.75 2.0 0.3750",
    ]
    assert {month["site"] for month in months} == {"'=1+1"}
    assert exported(tmp_path, "--month", "2025-10") == [blocks[:1], months[:1]]


@pytest.mark.parametrize(
    ("limit_kw", "plan", "silent_slots", "reason"),
    [
        (None, {}, 0, "to flatten the transformer's load"),
        (50, {}, 0, "to keep the transformer's load within its limit"),
        (None, {"scheme": "ripple"}, 0, "the ripple timetable"),
        (50, {"fallback": "x"}, 0, "the last plan or the ripple timetable, as no new plan could be made"),
        (50, {}, 8, "the board's last plan or its ripple timetable, as it was out of reach"),
    ],
)
def test_a_block_has_the_reason_of_its_time(tmp_path, limit_kw, plan, silent_slots, reason):
    state = SiteState(replace(SITE, limit_kw=limit_kw), NOVEMBER * 900, 1)
    state.relays.reported("hp-01", SITE.device("hp-01").contract, "1" * 96, NOVEMBER - silent_slots)
    schedules = {device.id: "0" * 96 for device in SITE.devices}
    note_reasons(state, replace(Plan(NOVEMBER, "adaptive", schedules), **plan))
    state.relays.intervened(NOVEMBER + 1, "hp-01", MIN_BLOCK)
    state.put("released/hp-01", NOVEMBER, to_array("001"))
    state.site = SITE
    stored(tmp_path, state)
    ((block,), _) = exported(tmp_path)
    assert block["reason"] == f"{reason}; then the contract's shortest block"


def test_slots_without_a_stored_reason_are_explained_by_what_the_first_release_stored(tmp_path):
    state = SiteState(SITE, NOVEMBER * 900, 1)
    state.put("released/hp-01", NOVEMBER, to_array("01010"))
    state.put(CONTROLLED, NOVEMBER, to_array("1100"))
    stored(tmp_path, state)
    assert [block["reason"][:13] for block in exported(tmp_path)[0]] == [
        "to flatten th",
        "the ripple ti",
        "the last plan",
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["elsewhere"], "no site called 'elsewhere'"), (["--month", "11.2025"], "like 2025-01")],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, options, cause):
    stored(tmp_path, SiteState(SITE, NOVEMBER * 900, 1))
    with pytest.raises(InputError, match=cause):
        exported(tmp_path, *options)
    assert not (tmp_path / "records").exists()
