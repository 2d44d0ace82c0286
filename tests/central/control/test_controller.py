import pickle
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pytest

from central.control.controller import Controller
from central.model.plan import Answer, Effort, car_command
from central.model.ripple import ripple_wishes
from central.model.time import day_start
from central.schemes.registry import make_scheme
from central.schemes.scheme import Task
from central.solve.problem import Visit
from hil.plant.plant import Plant
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.world import Meters
from shared.contract import Contract
from shared.verifier import verify_schedule

RECORDING = synthetic_recording(houses=2, days=12)
SITE = RECORDING.site
NOW = day_start(date(2025, 1, 14), SITE.timezone) + 40


def controller_at(slot=NOW, scheme="l2", report=True):
    plant = Plant(RECORDING)
    plant.follow_ripple(slot)
    meters = Meters(plant)
    meters.read()
    controller = Controller(SITE, make_scheme(scheme), meters.observations, Effort(work=0.1))
    for device in SITE.relay_devices if report else ():
        controller.board_reported(device.id, device.contract, plant.history(device.id, slot), slot)
    return controller


def load(controller, slot, device):
    return next(load for load in controller.planning_input(slot).devices if load.id == device)


@dataclass
class Scripted:
    job: object
    name: str = "scripted"

    def prepare(self, situation):
        return Task(self.job, situation.devices[:-1])


def test_the_plan_keeps_to_the_contract_and_history_that_the_board_reports():
    controller, tighter, history = controller_at(), Contract(4, 2, 2, 20), "1" * 93 + "001"
    controller.board_reported("hp-01", tighter, history, NOW)
    plan = controller.plan(NOW)
    assert plan.fallback is None
    assert "0" in plan.schedules["hp-01"]
    assert verify_schedule(tighter, history, plan.schedules["hp-01"])[1] == []


def test_a_job_survives_the_way_to_a_worker():
    controller = controller_at()
    begun = controller.begin(NOW)
    answer = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(begun.task.job))()))
    assert controller.finish(begun, answer).schedules == controller_at().plan(NOW).schedules


def test_too_little_history_keeps_to_ripple_and_says_so(caplog):
    slot = RECORDING.first_slot + 2 * 96
    plan = controller_at(slot).plan(slot)
    assert "too little history: 2 of the 3 whole days" in plan.fallback
    assert "keeping to ripple" in caplog.text
    assert plan.schedules == {
        d.id: ripple_wishes(d, SITE.timezone, slot, slot + 96) for d in SITE.relay_devices
    }


@pytest.mark.parametrize(
    ("job", "reason"),
    [
        (lambda: 1 / 0, "the solver failed (ZeroDivisionError"),
        (partial(Answer, {}, {}, 0.0), "ewh-01 has no schedule"),
        (partial(Answer, {d.id: "0" * 96 for d in SITE.relay_devices}, {}, 0.0), "failed its check"),
    ],
)
def test_a_failed_or_invalid_solve_extends_the_last_plan(job, reason):
    controller = controller_at()
    good = controller.plan(NOW)
    controller.scheme = Scripted(job)
    extended = controller.plan(NOW + 4)
    assert reason in extended.fallback
    for device in SITE.relay_devices:
        assert extended.schedules[device.id][:92] == good.schedules[device.id][4:]
        history = load(controller, NOW + 4, device.id).history
        assert verify_schedule(device.contract, history, extended.schedules[device.id])[1] == []


def test_a_silent_board_is_taken_to_finish_its_schedule_and_then_follow_ripple():
    controller, heater = controller_at(), SITE.relay_devices[0]
    sent = controller.plan(NOW).schedules[heater.id]
    later = load(controller, NOW + 20, heater.id)
    assert later.history[-20:] == sent[:20]
    assert later.fixed == sent[20:] + ripple_wishes(heater, SITE.timezone, NOW + 96, NOW + 116)
    assert "planned around silent boards: house-01, house-02" in controller.plan(NOW + 20).notes


def test_an_opt_out_is_planned_around():
    controller = controller_at()
    assert "0" in controller.plan(NOW).schedules["ewh-01"][:48]
    controller.release("ewh-01", NOW + 48)
    assert controller.plan(NOW).schedules["ewh-01"][:48] == "1" * 48


def test_a_car_charges_unless_a_plan_was_made_for_its_visit():
    controller, visit = controller_at(), Visit(NOW, NOW + 90, 0.8, 0.9)
    controller.observations.visits = {"ev-01": visit}
    plan = controller.plan(NOW)
    paused = NOW + plan.schedules["ev-01"].index("0")
    assert car_command(plan, "ev-01", visit, paused) == "0"
    assert car_command(plan, "ev-01", replace(visit, arrival_slot=NOW + 1), paused) == "1"
    assert car_command(plan, "ev-01", visit, NOW + 92) == "1"
    assert car_command(None, "ev-01", visit, paused) == "1"
    assert car_command(plan, "ev-01", None, paused) == "0"


def test_transformer_readings_with_gaps_are_enough_for_a_plan_that_names_what_is_missing():
    controller = Controller(SITE, make_scheme("l2"), effort=Effort(work=0.1))
    readings = controller_at().observations.transformer_kw.between(NOW - 500, NOW)
    readings[::17] = np.nan
    controller.observations.transformer_kw.put(NOW - 500, readings)
    plan = controller.plan(NOW)
    assert plan.fallback is None
    assert np.isfinite(plan.total_kw).all()
    assert "house meters are missing" in plan.notes[0]
    assert "the weather forecast is missing" in plan.notes[1]
