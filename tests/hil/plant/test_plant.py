from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hil.plant.files.loader import load_recording
from hil.plant.plant import Plant
from hil.plant.recording import RecordedVisit
from hil.plant.synthetic.site import synthetic_recording

RECORDING = synthetic_recording(houses=2, days=6)


def advance_all(plant, command, slots):
    plant.advance({device.id: command * slots for device in plant.recording.site.devices}, slots)


def test_the_tanks_match_the_published_run_in_every_slot(reference):
    recording = load_recording(reference / "sites" / "zurich")
    oracle = pd.read_csv(reference / "oracles" / "no_control_winter.csv")
    plant = Plant(recording)
    advance_all(plant, "1", len(recording.other_kw))
    rows = [int(pd.Timestamp(time).timestamp()) // 900 - recording.first_slot for time in oracle["time"]]
    assert len(rows) == 4032
    for prefix, column in (("ewh", "water_heaters_kw"), ("hp", "heat_pumps_kw")):
        total_kw = sum(plant.power_kw[f"{prefix}-{number:02d}"][rows] for number in range(1, 11))
        np.testing.assert_allclose(total_kw, oracle[column], atol=1e-9)


def test_a_blocked_tank_draws_nothing_and_stops_cooling_at_ten_degrees():
    plant = Plant(RECORDING)
    advance_all(plant, "0", 500)
    assert all(not power_kw.any() for power_kw in plant.power_kw.values())
    assert plant.closing_c["hp-01"][499] == 10


def test_a_modulating_pump_runs_between_its_least_and_its_full_power():
    tank = replace(RECORDING.tanks["hp-01"], min_power_kw=0.5)
    plant = Plant(replace(RECORDING, tanks=RECORDING.tanks | {"hp-01": tank}))
    advance_all(plant, "1", 500)
    running_kw = plant.power_kw["hp-01"][plant.power_kw["hp-01"] > 0]
    assert 0.5 <= running_kw.min() < running_kw.max() <= RECORDING.site.relay_devices[1].power_kw
    assert len(set(running_kw)) > 50


@pytest.mark.parametrize(
    ("command", "expected_kw", "short"), [("1", [0, 0, 11, 11, 14 / 3, 0], 0), ("0", [0] * 6, 1)]
)
def test_a_car_charges_to_its_goal_with_a_partial_last_slot(command, expected_kw, short):
    first = RECORDING.first_slot
    plant = Plant(replace(RECORDING, visits=(RecordedVisit(first + 2, first + 6, 0.8, 0.9, "ev-01"),)))
    advance_all(plant, command, 6)
    np.testing.assert_allclose(plant.power_kw["ev-01"][:6], expected_kw)
    assert plant.cars["ev-01"].left_short(first, first + 6) == short
