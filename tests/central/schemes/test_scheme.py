import pickle
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from central.devices.registry import KINDS
from central.devices.water_heater import WaterHeater
from central.model.ripple import parse_window
from central.model.series import Series
from central.schemes.registry import make_scheme
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise
from hil.sim.world import FORECAST_SLOTS
from shared.ripple import Timetable
from tests.central.schemes.sites import controlled, recording

QUICK = RunOptions(date(2025, 1, 16), 1, every_slots=16, work=0.3)


def commands_of(site, options=QUICK):
    run = run_loop(site, "adaptive", options)
    assert not any(plan.fallback or "still learning" in str(plan.notes) for plan in run.plans)
    return run.period.takeover_slot, run.trace.commands


@pytest.fixture(scope="module")
def unchanged():
    return commands_of(recording())


def until(commands, slots):
    return {device: own[:slots] for device, own in commands.items()}


def from_row(values, row):
    return np.concatenate([values[:row], 1.5 * values[row:] + 1])


def test_no_command_depends_on_what_comes_later(unchanged):
    site, (takeover, commands) = recording(), unchanged
    slots = 96 + 48  # A plan begins here. It is made in the slot before, and knows nothing of either.
    row = takeover + slots - 1 - site.first_slot
    measured = ("other_kw", "house_kw", "heat_demand_kwh", "temperature_c", "irradiance_w_m2")
    changes = {name: from_row(getattr(site, name), row) for name in measured}
    for name in ("forecast_temperature_c", "forecast_irradiance_w_m2"):
        changes[name] = from_row(getattr(site, name), row + FORECAST_SLOTS)
    sessions = tuple(s if s.arrival_slot < takeover + slots else replace(s, soc=0.1) for s in site.visits)
    assert sessions != site.visits
    _, changed = commands_of(replace(site, visits=sessions, **changes))
    assert until(changed, slots + 16) == until(commands, slots + 16)
    assert changed != commands


def test_no_command_depends_on_a_house_meter_before_midnight(unchanged):
    site, (takeover, commands) = recording(), unchanged
    row = takeover + 96 - site.first_slot
    moved_kw = np.where(
        np.arange(len(site.other_kw)) >= row, 4.0 * (np.arange(len(site.other_kw)) % 5 < 2), 0
    )
    house_kw = site.house_kw + moved_kw[:, None]
    other = replace(site, house_kw=house_kw)
    vars(other)["inflexible_kw"] = site.inflexible_kw  # The transformer's load stays as it was, to the bit.
    _, changed = commands_of(other)
    assert until(changed, 2 * 96) == until(commands, 2 * 96)
    assert changed != commands


def test_no_command_depends_on_the_true_tanks(unchanged):
    """Twice the water, with half the kelvins from the room: other tanks that draw the very same power."""
    site = recording()
    tanks = {
        id_: replace(
            tank,
            tank_l=2 * tank.tank_l,
            loss_kw_per_k=2 * tank.loss_kw_per_k,
            **{name: 15 + (getattr(tank, name) - 15) / 2 for name in ("start_c", "low_c", "high_c")},
        )
        for id_, tank in site.tanks.items()
        if tank.low_c
    }
    assert commands_of(replace(site, tanks=site.tanks | tanks)) == unchanged


def test_it_cuts_more_than_l2_and_keeps_every_promise():
    site, options = recording(houses=6, days=35), RunOptions(date(2025, 1, 27), 12, every_slots=12)
    ours, l2 = (summarise(run_loop(site, scheme, options)) for scheme in ("adaptive", "l2"))
    assert ours["mean_daily_peak_cut_kw"] > l2["mean_daily_peak_cut_kw"]
    assert (ours["broken_rules"], ours["verifier_changes"], ours["cars_short"], ours["fallbacks"]) == (
        0,
        0,
        0,
        {},
    )
    assert ours["cold_tank_share"] <= ours["ripple_cold_tank_share"] + 0.01


def plan_of(site, damage=lambda seen: None, **when):
    controller, _plant = controlled(site, make_scheme("adaptive"), **when)
    damage(controller.state.observations)
    plan = controller.plan()
    assert plan.fallback is None
    assert np.isfinite(plan.total_kw).all()
    return plan


def kept(series, keep):
    values, thinned = series.between(series.first_slot, series.stop_slot), Series()
    thinned.put(series.first_slot, np.where(keep(np.arange(len(values))), values, np.nan))
    return thinned


KEEPS = {
    "nothing": lambda row: row < 0,
    "with gaps": lambda row: (row * 7919 % 11 > 0) & (row // 96 != 5),
    "until three days ago": lambda row: row < 9 * 96,
    "only at first": lambda row: row < 50,
}
SOURCES = {
    "transformer": ["transformer_kw"],
    "weather": ["temperature_c", "irradiance_w_m2"],
    "forecast": ["forecast_temperature_c", "forecast_irradiance_w_m2"],
    "any weather": ["temperature_c", "irradiance_w_m2", "forecast_temperature_c", "forecast_irradiance_w_m2"],
    "houses": ["house_kw"],
    "commands": ["released"],
    "cars": ["car_kw", "car_plugged"],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("source", "keep"),
    [
        (s, k)
        for s in SOURCES
        for k in KEEPS
        if s != "transformer" or k in ("with gaps", "until three days ago")
    ],
)
def test_it_plans_on_with_data_missing(source, keep):
    def damage(seen):
        for name in SOURCES[source]:
            old = getattr(seen, name)
            thin = lambda series: kept(series, KEEPS[keep])  # noqa: E731
            setattr(seen, name, {k: thin(v) for k, v in old.items()} if isinstance(old, dict) else thin(old))

    site = recording()
    plan = plan_of(site, damage)
    true_kw = site.inflexible_kw[site.rows(plan.start_slot, plan.start_slot + 96)]
    assert np.abs(plan.inflexible_kw - true_kw).mean() < 0.4 * np.abs(true_kw).mean()
    notes = " ".join(plan.notes)
    assert ("default models" in notes) == (source == "houses" and keep in ("nothing", "only at first"))
    assert ("forecast is missing" in notes) == (source in ("forecast", "any weather") and keep != "with gaps")


def test_with_little_history_it_plans_as_l2_and_says_so():
    controller, _plant = controlled(recording(), make_scheme("l2"), days=6)
    plan = plan_of(recording(), days=6)
    assert plan.schedules == controller.plan().schedules
    assert plan.notes[0].startswith("still learning: 6 of 7 days")
    assert plan_of(recording(), days=7, slots=1).notes == ()


def test_with_hardly_any_history_it_keeps_to_ripple():
    controller, _plant = controlled(recording(), make_scheme("adaptive"), days=2)
    assert "too little history" in controller.plan().fallback


def test_meters_that_come_late_are_learned_from_at_once():
    controller, _plant = controlled(recording(), make_scheme("adaptive"))
    meters = controller.state.observations.house_kw
    controller.state.observations.house_kw = {house: Series() for house in meters}
    assert "default models" in controller.plan().notes[0]
    controller.state.observations.house_kw = meters
    assert controller.plan().notes == ()


@pytest.mark.parametrize("kinds", [(), *((kind,) for kind in KINDS)])
def test_a_site_may_lack_any_kind_of_device(kinds):
    controller, _plant = controlled(recording())
    given = controller.planning_input()
    site = replace(given.site, devices=tuple(d for d in given.site.devices if d.kind in kinds))
    ids = {device.id for device in site.devices}
    given = replace(given, site=site, devices=tuple(d for d in given.devices if d.id in ids))
    assert set(make_scheme("adaptive").prepare(given).job().schedules) == ids


@pytest.mark.parametrize(("change", "slots"), [(date(2025, 3, 30), 91), (date(2025, 10, 26), 99)])
def test_it_plans_at_the_end_of_a_day_on_which_the_clocks_change(change, slots):
    assert plan_of(recording(first_day=change - timedelta(days=12)), slots=slots).notes == ()


def test_an_opt_out_is_kept_and_the_job_can_travel():
    controller, plant = controlled(recording(), make_scheme("adaptive"), slots=70)
    controller.state.overrides.opt_out("hp-01", "test", plant.slot + 30)
    job = controller.begin().task.job
    schedules = pickle.loads(pickle.dumps(job))().schedules
    assert schedules == job().schedules
    assert schedules["hp-01"].startswith("1" * 30)


def test_cars_that_are_away_are_expected_in_the_evening():
    controller, _plant = controlled(recording(), slots=48)
    expected_kw = make_scheme("adaptive").pose(controller.planning_input()).arrivals_kw.mean(axis=0)
    assert expected_kw[20:36].mean() > 1 > expected_kw[:8].mean()


def test_small_tanks_that_ripple_heats_twice_a_day_are_no_colder_for_it():
    site = recording(seed=5, houses=6, first_day=date(2025, 6, 2), days=21)
    twice = Timetable("1", [parse_window("02:00-06:00"), parse_window("14:00-17:00")])
    heaters = {d.id for d in site.site.devices if isinstance(d, WaterHeater)}
    devices = tuple(replace(d, ripple=twice) if d.id in heaters else d for d in site.site.devices)
    small = {id_: replace(site.tanks[id_], tank_l=0.6 * site.tanks[id_].tank_l) for id_ in heaters}
    site = replace(site, site=replace(site.site, devices=devices), tanks=site.tanks | small)
    summary = summarise(run_loop(site, "adaptive", RunOptions(date(2025, 6, 16), 6, every_slots=12)))
    assert 0 < summary["cold_tank_share"] <= summary["ripple_cold_tank_share"]
