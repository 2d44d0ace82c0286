import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.devices.car import CarLoad
from central.model.plan import Effort
from central.solve.peak.problem import SIDES, Annealing, Days, PeakProblem, SmoothPeaks
from central.solve.peak.solver import Snapshot, best_mix, lower_peaks
from central.solve.peak.tank import TankModel
from shared.contract import Contract
from tests.central.solve.cases import (
    FREE,
    PUMP,
    START,
    car,
    cars,
    commands,
    faults_of,
    heater_load,
    problem_of,
    pump_load,
    relays,
)

SLOTS = 192
HEATER = heater_load("heater", 4.0, Contract(80), FREE)


def problem(load_kw, *devices, draw_kwh=0.05, cap_kw=None, **tank):
    def model(kw):
        return replace(TankModel(kw, kw, np.full((SLOTS, 1), draw_kwh), -2, 0, 1, -20), **tank)

    tanks = {
        device.id: model(device.device.power_kw) for device in devices if not isinstance(device, CarLoad)
    }
    annealing = Annealing(30, 40, (0.05, 0.001))
    days = Days(96, SLOTS, cap_kw=cap_kw)
    return PeakProblem(START, days, np.atleast_2d(load_kw), devices, tanks, (2, 1), annealing)


def load_with(start, stop, inside_kw, outside_kw):
    return (
        np.tile(np.where((start <= np.arange(96)) & (np.arange(96) < stop), inside_kw, outside_kw), 2) * 1.0
    )


@settings(max_examples=80)
@given(relays(st.sampled_from([0, 0, 7, 96])), cars(60), commands(), st.integers(0, 96), st.integers(0, 99))
def test_every_answer_passes_the_check_before_publishing(relay, car, hint, hinted, seed):
    load_kw = np.random.default_rng(seed).normal(0, 10, (3, SLOTS))
    hints = {"relay": hint[:hinted], "car": hint[:hinted]}
    answer = lower_peaks(problem(load_kw, relay, car, draw_kwh=0.3), Effort(0.1, seed=seed), hints)
    assert faults_of(problem_of(relay, car), answer.schedules) == []


def test_a_heater_saves_its_energy_for_the_feed_in_peak():
    answer = lower_peaks(problem(load_with(50, 54, -50, 10), HEATER), Effort(), {})
    assert answer.power_kw["heater"][50:54].tolist() == [4] * 4
    assert answer.objective == pytest.approx(46)


def test_a_heater_that_would_go_cold_is_not_kept_waiting():
    waiting = problem(load_with(60, 70, -50, 10), HEATER, cold_kwh=-3)
    assert not lower_peaks(waiting, Effort(), {}).power_kw["heater"][:40].any()
    caring = problem(load_with(60, 70, -50, 10), HEATER, cold_kwh=-3, cold_fee_kw=1.0)
    assert lower_peaks(caring, Effort(), {}).power_kw["heater"][:22].any()


def test_a_pump_is_blocked_in_the_peak_and_not_for_nothing():
    pump = pump_load("pump", 4.0, PUMP, FREE)
    answer = lower_peaks(problem(load_with(40, 48, 50, 10), pump, draw_kwh=0.8), Effort(), {})
    assert answer.schedules["pump"] == "1" * 40 + "0" * 8 + "1" * 48
    assert answer.power_kw["pump"][48:70].tolist() == [4] * 22, "the rebound"


def test_a_car_charges_in_the_valley_and_its_last_slot_is_partial():
    answer = lower_peaks(problem(load_with(20, 23, 0, 30), car((0, 60, 0.6, 0.725))), Effort(), {})
    assert answer.power_kw["car"][20:23] == pytest.approx([8, 8, 4])
    assert answer.power_kw["car"].sum() == pytest.approx(20)


def test_a_cap_that_cannot_be_kept_is_named():
    answer = lower_peaks(problem(load_with(40, 48, 50, 10), HEATER, cap_kw=45), Effort(), {})
    assert answer.notes == ("the load passes the cap of 45 kW in 8 of 96 slots, and reaches 50.0 kW",)


def test_a_site_without_devices_has_an_empty_plan():
    answer = lower_peaks(problem(load_with(0, 4, -7, 1)), Effort(), {})
    assert (answer.schedules, answer.objective) == ({}, 7)


def test_the_seed_decides_the_answer():
    noisy = problem(np.random.default_rng(0).normal(20, 1, SLOTS), HEATER)
    first, again, other = (lower_peaks(noisy, Effort(0.1, seed=seed), {}).schedules for seed in (1, 1, 2))
    assert first == again != other


def test_the_clock_ends_the_search_with_a_valid_answer():
    endless = problem(load_with(50, 54, -50, 10), HEATER)
    endless = replace(endless, annealing=replace(endless.annealing, sweeps=10**9))
    began = time.monotonic()
    answer = lower_peaks(endless, Effort(seconds=0.05), {})
    assert faults_of(problem_of(HEATER), answer.schedules) == []
    assert time.monotonic() - began < 300


def test_cp_sat_mixes_snapshots_into_one_that_is_better_than_each():
    def snapshot(*slots):
        power_kw = np.eye(SLOTS)[list(slots)]
        return Snapshot(power_kw.astype(np.uint8), SIDES * power_kw[:, None] / 2, np.zeros(len(slots)))

    peaks = SmoothPeaks(load_with(0, 2, 20, 10)[None], Days(96, SLOTS), 2)
    mix = best_mix([snapshot(0, 9), snapshot(5, 1)], peaks, 0.01, 0)
    assert mix.commands.argmax(axis=1).tolist() == [5, 9]


def test_a_car_that_could_charge_at_any_time_does_not_wait_long():
    answer = lower_peaks(problem(load_with(90, 96, 80, 0), car((0, 80, 0.6, 0.7))), Effort(), {})
    assert answer.power_kw["car"][:40].sum() == pytest.approx(16)


def test_a_heater_keeps_clear_of_the_cars_that_are_expected():
    valleys = load_with(10, 90, 0, 30)
    expecting = replace(problem(valleys, HEATER), arrivals_kw=load_with(10, 60, 30, 0))
    assert lower_peaks(expecting, Effort(), {}).power_kw["heater"][:60].sum() == 0
