from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from hil.plant.plant import Plant
from hil.plant.rooms import rooms_of
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import above_rating, summarise


def rooms_under(commands):
    """At 0 °C, with a steady 4 kW of heat from a tank that holds next to nothing."""
    recording = synthetic_recording(houses=1, cars=0, days=2)
    tanks = recording.tanks | {"hp-01": replace(recording.tanks["hp-01"], tank_l=1, loss_kw_per_k=0)}
    plant = Plant(
        replace(recording, tanks=tanks, temperature_c=np.zeros(192), heat_demand_kwh=np.ones((192, 2)))
    )
    plant.advance({"ewh-01": "0" * len(commands), "hp-01": commands}, len(commands))
    return rooms_of(plant, slice(0, len(commands)))


def test_an_unheated_house_cools_with_its_time_constant():
    rooms = rooms_under("0" * 80)
    assert rooms.missed_kwh.sum() == pytest.approx(80, abs=0.02)
    assert rooms.cooling_k[-1] == pytest.approx(20 * (1 - np.exp(-1)), abs=0.01)


def test_a_run_counts_what_passes_the_rating_and_no_cooling_without_blocks():
    assert above_rating(np.array([10, 14, -12, 9.0]), 10) == (0.5, 1.5)
    recording = synthetic_recording(houses=2, days=8, pump_windows=["17:00-19:00"])
    tanks = recording.tanks | {"hp-01": replace(recording.tanks["hp-01"], tank_l=200)}
    recording = replace(recording, tanks=tanks, site=replace(recording.site, rating_kw=15))
    run = run_loop(recording, "none", RunOptions(date(2025, 1, 12), 2))
    summary = summarise(run)
    for prefix, trace in (("", run.trace), ("ripple_", run.baseline)):
        excess_kw = (abs(trace.transformer_kw[-192:]) - 15).clip(0)
        assert summary[f"{prefix}above_rating_kwh"] == pytest.approx(excess_kw.sum() / 4)
        assert summary[f"{prefix}above_rating_h"] == np.count_nonzero(excess_kw) / 4 > 0
    assert summary["room_cooling_k"] < 0.1 < summary["ripple_room_cooling_k"]
