"""Plans that are made again and again, each on another forecast."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.devices.car import Visit
from central.solve.responses import Responder
from shared.contract import Contract
from tests.central.solve.cases import BLOCKED, RIPPLE, START, car, heater_load, problem_of
from tests.equations import broken_equations


def next_commands(device, slot, every, random, formulation="l2"):
    """Prices that change at random, and mostly favour putting things off."""
    fleet = Responder(replace(problem_of(device, formulation=formulation), start_slot=slot))
    return fleet.cheapest_for(0, random.normal(0, 1, 96) + np.linspace(1.5, 0, 96))[:every]


@settings(max_examples=25)
@given(st.integers(12, 230), st.sampled_from([1, 4]), st.integers(0, 3), st.integers(0, 999))
def test_a_car_never_leaves_short_nor_starts_too_often(stay_slots, every, max_starts, seed):
    random, applied = np.random.default_rng(seed), ""
    while len(applied) < stay_slots:
        visit = Visit(START, START + stay_slots, 0.3 + 0.05 * applied.count("1"), 0.9)
        now = car(history=(BLOCKED + applied)[-96:], plugged="1" * min(96, len(applied)), starts=max_starts)
        applied += next_commands(replace(now, visits=(visit,)), START + len(applied), every, random)
    assert applied.startswith("1111")
    assert applied[:stay_slots].count("1") == applied.count("1") == 12
    assert all(applied[max(0, t - 96) : t + 1].count("01") <= max_starts for t in range(len(applied)))


@pytest.mark.parametrize("history", [RIPPLE, ("0" * 39 + "1" * 9) * 2, "0001" * 24, "1" * 96])
@pytest.mark.parametrize(("formulation", "block", "release"), [("l2", 40, 12), ("l1", 19, 6)])
def test_any_timetable_leads_into_the_shape_within_the_budget(history, formulation, block, release):
    random, applied = np.random.default_rng(0), ""
    while len(applied) < 4 * 96:
        heater = heater_load("heater", 5.0, Contract(78), (history + applied)[-96:])
        applied += next_commands(heater, START + len(applied), 4, random, formulation)
    assert broken_equations((78, 1, 95, 1), history, applied) == []
    runs = [(command, len(list(run))) for command, run in groupby(applied)][1:-1]
    assert len(runs) >= 4
    assert all(length >= (block if command == "0" else release) for command, length in runs)
