"""The learned devices against the plant's, which they have never been told of."""

from dataclasses import replace

import numpy as np
import pytest

from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.forecast.duty import DEFAULT_DUTY
from central.forecast.learned.conditions import ClockAndWeather
from central.forecast.load_history import DeviceHistory
from central.schemes.adaptive.heater import HeaterParams, LearnedHeater
from central.schemes.adaptive.pump import LearnedPump, PumpParams, duty_features, run_through
from central.schemes.adaptive.site_model import arrivals_kw
from central.solve.peak.tank import simulate
from hil.plant.recording import RecordedVisit
from hil.plant.tanks import KWH_PER_LITRE_KELVIN
from tests.central.schemes.sites import controlled, recording

DAYS = 28


def evidence_of(site, kind):
    """With the true power, so that the meter's splitting is not on trial."""
    controller, plant = controlled(site, days=DAYS, slots=0)
    device = next(device for device in site.site.relay_devices if device.kind == kind)
    past = ClockAndWeather.between(controller.planning_input(), site.first_slot, plant.slot)
    return DeviceHistory(
        device, plant.released[device.id][: len(past)], plant.power_kw[device.id][: len(past)]
    ), past


def with_tank(site, device, **changes):
    return replace(site, tanks=site.tanks | {device: replace(site.tanks[device], **changes)})


def learned_heater(evidence, past):
    return LearnedHeater(evidence, past, evidence.released, np.random.default_rng(0), HeaterParams())


@pytest.mark.parametrize("high_c", [58, 70])
def test_a_heaters_energy_and_thermostat_are_learned(high_c):
    site = with_tank(recording(days=DAYS, heater_windows=("06:00-23:00",)), "ewh-01", high_c=high_c)
    evidence, past = evidence_of(site, WaterHeater.kind)
    heater = learned_heater(evidence, past)
    assert heater.daily_kwh == pytest.approx(24 * evidence.power_kw.mean(), rel=0.05)
    band_kwh = site.tanks["ewh-01"].tank_l * (high_c - 55) * KWH_PER_LITRE_KELVIN
    assert heater.band_kwh == pytest.approx(band_kwh, rel=0.3)


def test_a_heater_owes_what_was_drawn_while_it_was_blocked():
    evidence, past = evidence_of(recording(days=DAYS, heater_windows=("18:00-24:00",)), WaterHeater.kind)
    heater, day = learned_heater(evidence, past), past[:96]
    tank, since_kw, _ = heater.resumed(day, np.zeros(96, np.uint8), day[:16], 32, np.random.default_rng(0))
    power_kw = simulate([tank], np.ones((1, 16), np.uint8)).power_kw[0].mean(axis=1)
    assert not since_kw.any()
    assert power_kw[0] == pytest.approx(evidence.device.power_kw, rel=0.1)
    assert power_kw.sum() / 4 == pytest.approx(heater.daily_kwh, rel=0.3)


def test_without_meters_the_papers_models_stand_in():
    evidence, past = evidence_of(recording(days=DAYS), WaterHeater.kind)
    heater = learned_heater(replace(evidence, power_kw=evidence.power_kw * np.nan), past)
    assert 24 * heater.past_kw.mean() == pytest.approx(1.5 * evidence.device.power_kw, rel=0.1)
    evidence, past = evidence_of(recording(days=DAYS), HeatPump.kind)
    pump = LearnedPump(
        replace(evidence, power_kw=evidence.power_kw * np.nan), duty_features(past), PumpParams()
    )
    default_kw = DEFAULT_DUTY(past.air_c).mean() * evidence.device.power_kw
    assert pump.past_kw.mean() == pytest.approx(default_kw, rel=0.05)


@pytest.mark.parametrize(("tank_l", "min_share"), [(200, 1.0), (900, 1.0), (600, 0.3)])
def test_a_pumps_duty_and_rebound_are_learned(tank_l, min_share):
    site = recording(days=DAYS, pump_windows=("17:00-19:00",))
    power_kw = site.site.relay_devices[1].power_kw
    site = with_tank(site, "hp-01", tank_l=tank_l, min_power_kw=min_share * power_kw)
    evidence, past = evidence_of(site, HeatPump.kind)
    features = duty_features(past)
    pump = LearnedPump(evidence, features, PumpParams())
    modelled_kw = run_through(pump.model(features, 32, np.random.default_rng(0)), evidence.released)[1].mean(
        axis=1
    )
    assert modelled_kw.mean() == pytest.approx(evidence.power_kw.mean(), rel=0.04)
    after = (past.time_of_day >= 76) & (past.time_of_day < 82)
    assert modelled_kw[after].mean() == pytest.approx(evidence.power_kw[after].mean(), rel=0.1)
    assert (pump.min_power_kw < 0.6 * power_kw) == (min_share < 1)


@pytest.mark.parametrize(("now", "expected_slots"), [(40, [32, 33, 128, 129]), (72, [96, 97])])
def test_a_car_is_expected_when_it_used_to_come_and_is_not_counted_twice(now, expected_slots):
    site = recording()
    arrivals = site.first_slot + 72 + 96 * np.arange(15)
    two_slots = 2 * 11 * 0.9 / 4 / 60
    sessions = tuple(
        RecordedVisit(slot, slot + 50, 0.5, 0.5 + two_slots, "ev-01") for slot in arrivals.tolist()
    )
    controller, _plant = controlled(replace(site, visits=sessions), slots=now)
    power_kw = arrivals_kw(controller.planning_input(), 150, 8, np.random.default_rng(0))
    assert np.flatnonzero(power_kw.mean(axis=0) > 0.01).tolist() == expected_slots
    assert power_kw[:, expected_slots] == pytest.approx(11)
