from datetime import date

import numpy as np
import pytest

from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise

SITE = synthetic_recording(days=9, cars=2)
LAST_DAYS = RunOptions(date(2025, 1, 12), 3, work=0.15)


@pytest.fixture(scope="module")
def run():
    return run_loop(SITE, "ideal", LAST_DAYS)


def test_every_device_draws_exactly_what_was_planned(run):
    assert len(run.plans) == 5 * 4
    assert any(tank.min_power_kw == 2.25 for tank in SITE.tanks.values()), "one pump modulates"
    for device, power_kw in run.trace.power_kw.items():
        planned_kw = np.concatenate([plan.power_kw[device][:24] for plan in run.plans])
        assert planned_kw == pytest.approx(power_kw, abs=0.01), device


def test_it_beats_l2_with_foresight_up_to_the_end_of_the_data_and_keeps_every_promise(run):
    ours, l2 = (
        summarise(run),
        summarise(run_loop(SITE, "l2-pf", RunOptions(date(2025, 1, 12), 3, every_slots=24))),
    )
    assert ours["mean_daily_peak_cut_kw"] > l2["mean_daily_peak_cut_kw"] + 1
    assert (ours["broken_rules"], ours["verifier_changes"], ours["cars_short"], ours["fallbacks"]) == (
        0,
        0,
        0,
        {},
    )
    assert ours["cold_tank_share"] <= ours["ripple_cold_tank_share"] + 0.01


def test_the_same_seed_gives_the_same_commands(run):
    assert run_loop(SITE, "ideal", LAST_DAYS).trace.commands == run.trace.commands
