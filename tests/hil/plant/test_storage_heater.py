"""Storage heaters, from a device's keys to the plan and the household's page."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from central.devices.site_file import read_device
from central.web.server import serving
from hil.plant.files.loader import load_recording, write_recording
from hil.plant.kinds.kind import Calendar, Use
from hil.plant.kinds.registry import plant_kind
from hil.plant.plant import Plant
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise
from tests.central.service.harness import eventually, running, small_recording
from tests.central.web.served import client_of

WINDOWS = (["22:00-06:00"], ["21:00-07:00"], ["22:00-06:00", "14:00-16:00"])


def heater(windows, number=1, **keys):
    place = {"id": f"sh-{number}", "house": f"house-0{number}", "kind": "storage_heater", "power_kw": 12}
    return read_device(place | {"ripple_released": windows} | keys)


def with_heaters(plain, windows=WINDOWS):
    heaters = [heater(own, number) for number, own in enumerate(windows, 1)]
    calendar, rng = Calendar(range(0), None, None, plain.temperature_c), np.random.default_rng(0)
    models = {
        each.id: plant_kind(each).model(each, None, Use(np.ones(len(plain.other_kw))), calendar, rng)
        for each in heaters
    }
    return replace(
        plain,
        site=replace(plain.site, devices=(*plain.site.devices, *heaters), rating_kw=100),
        tanks=plain.tanks | {id_: model.tank for id_, model in models.items()},
        heat_demand_kwh=np.column_stack(
            [plain.heat_demand_kwh, *(model.heat_demand_kwh for model in models.values())]
        ),
    )


def test_its_contract_is_its_timetables_unless_one_is_given():
    assert [heater(own).contract.limits() for own in WINDOWS] == [
        (64, 1, 64, 1),
        (56, 1, 56, 1),
        (56, 1, 32, 1),
    ]
    assert heater(WINDOWS[2], max_block_per_day_h=15).contract.limits() == (60, 1, 32, 1)


def test_its_charge_follows_the_cold():
    plain, hours = synthetic_recording(houses=1, days=8), []
    for air_c in (-10, 5, 25):
        recording = with_heaters(replace(plain, temperature_c=np.full(8 * 96, air_c)), WINDOWS[:1])
        plant = Plant(recording)
        plant.follow_ripple(recording.stop_slot)
        hours.append(24 * plant.power_kw["sh-1"][96:].mean() / 12)
        assert plant.closing_c["sh-1"].min() > 20
    assert hours == pytest.approx([7, 3.2, 0], abs=0.3)


@pytest.mark.parametrize("scheme", ["l1", "l2", "adaptive", "ideal"])
def test_a_plan_cuts_the_peak_and_drains_no_core_further_than_ripple(scheme, tmp_path):
    write_recording(with_heaters(synthetic_recording(houses=3, cars=0, days=14)), tmp_path)
    options = RunOptions(date(2025, 1, 16), 3, every_slots=16, work=0.2)
    run = run_loop(load_recording(tmp_path), scheme, options)
    summary = summarise(run)
    assert (summary["broken_rules"], summary["verifier_changes"], summary["fallbacks"]) == (0, 0, {})
    assert summary["mean_daily_peak_cut_kw"] > 8
    for id_ in ("sh-1", "sh-2", "sh-3"):
        assert run.trace.tank_c[id_].min() > 20
        assert run.trace.tank_c[id_].min() > run.baseline.tank_c[id_].min() - 3


def test_its_board_blocks_it_and_its_household_sees_the_promise(tmp_path):
    with running(tmp_path, with_heaters(small_recording(), WINDOWS[2:])) as world:
        for _ in range(4):
            world.exchange()
            world.advance()
        eventually(lambda: world.site.state.relays.views["sh-1"].reported_until)
        with serving(world.service) as served, client_of(served) as client:
            page = client.get("/sites/synthetic/houses/house-01").text
    assert "Storage heater" in page
    assert "No block lasts longer than 8 hours." in page
