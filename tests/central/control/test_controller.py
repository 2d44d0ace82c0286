import pickle
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

from central.control.controller import Controller
from central.control.state import SiteState
from central.model.plan import Answer, Effort
from central.schemes.paper import PaperScheme
from central.schemes.registry import make_scheme
from central.schemes.scheme import Task
from central.solve.problem import by_record
from shared.contract import Contract
from shared.verifier import verify_schedule
from tests.central.schemes.sites import controlled, recording

RECORDING = recording(houses=2, days=12)
SITE = RECORDING.site
NOW = RECORDING.first_slot + 8 * 96 + 40


def controller_at(days=8):
    return controlled(RECORDING, make_scheme("l2"), days, work=0.1)[0]


def move_on(controller, slots):
    controller.state.advance(controller.state.now + 900 * slots)


def load(controller, device):
    return next(load for load in controller.planning_input().devices if load.id == device)


@dataclass
class Scripted:
    job: object
    name: str = "scripted"

    def prepare(self, given):
        return Task(self.job)


def test_the_plan_keeps_to_the_contract_and_history_that_the_board_reports():
    controller, tighter, history = controller_at(), Contract(4, 2, 2, 20), "1" * 93 + "001"
    controller.state.relays.reported("hp-01", tighter, history, NOW)
    plan = controller.plan()
    assert plan.fallback is None
    assert "0" in plan.schedules["hp-01"]
    assert verify_schedule(tighter, history, plan.schedules["hp-01"])[1] == []


def test_a_job_survives_the_way_to_a_worker():
    controller = controller_at()
    begun = controller.begin()
    answer = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(begun.task.job))()))
    assert controller.finish(begun, answer).schedules == controller_at().plan().schedules


def test_too_little_history_keeps_to_ripple_and_says_so(caplog):
    plan = controller_at(days=2).plan()
    assert "too little history: 2 of the 3 whole days" in plan.fallback
    assert "keeping to ripple" in caplog.text
    span = (plan.start_slot, plan.start_slot + 96)
    assert plan.schedules == {d.id: d.ripple_wishes(SITE.timezone, *span) for d in SITE.relay_devices}


FREE = {d.id: "1" * 96 for d in SITE.relay_devices}


@pytest.mark.parametrize(
    ("job", "reason"),
    [
        (lambda: 1 / 0, "the solver failed (ZeroDivisionError"),
        (partial(Answer, {}, {}, 0.0), "ewh-01 has no schedule"),
        (partial(Answer, dict.fromkeys(FREE, "0" * 96), {}, 0.0), "failed its check"),
        (partial(Answer, FREE | {"ghost": "1" * 96}, {}, 0.0), "ghost: there is no such device"),
        (partial(Answer, FREE | {"ev-01": "1" * 96}, {}, 0.0), "while unplugged"),
    ],
)
def test_a_failed_or_invalid_solve_extends_the_last_plan(job, reason):
    controller = controller_at()
    good = controller.plan()
    controller.scheme = Scripted(job)
    move_on(controller, 4)
    if "unplugged" in reason:
        job.args[0].update({id_: load(controller, id_).permitted("1" * 96, NOW + 4) for id_ in FREE})
    extended = controller.plan()
    assert reason in extended.fallback
    for device in SITE.relay_devices:
        assert extended.schedules[device.id][:92] == good.schedules[device.id][4:]
        history = load(controller, device.id).history
        assert verify_schedule(device.contract, history, extended.schedules[device.id])[1] == []


def test_a_scheme_that_plans_with_a_looser_contract_fails_the_check():
    class Loose(PaperScheme):
        def prepare(self, given):
            relays, cars = by_record(given.devices)
            loose = [replace(load, device=replace(load.device, contract=Contract(95))) for load in relays]
            return super().prepare(replace(given, devices=(*loose, *cars)))

    controller = controller_at()
    controller.scheme = Loose("loose")
    assert "breaks the contract's rule" in controller.plan().fallback


def test_a_silent_board_is_taken_to_finish_its_schedule_and_then_follow_ripple():
    controller, heater = controller_at(), SITE.relay_devices[0]
    sent = controller.plan().schedules[heater.id]
    move_on(controller, 20)
    later = load(controller, heater.id)
    assert later.history[-20:] == sent[:20]
    assert later.fixed == sent[20:] + heater.ripple_wishes(SITE.timezone, NOW + 96, NOW + 116)
    assert "planned around silent boards: house-01, house-02" in controller.plan().notes


def test_an_opt_out_is_planned_around():
    controller = controller_at()
    assert "0" in controller.plan().schedules["ewh-01"][:48]
    controller.state.overrides.opt_out("ewh-01", "house-01", NOW + 48)
    assert controller.plan().schedules["ewh-01"][:48] == "1" * 48


def test_a_car_charges_unless_a_plan_was_made_for_its_visit():
    controller = controller_at()
    cars = controller.state.cars
    cars.set_goal("ev-01", "driver", NOW + 90, 0.9, 0.8)
    cars.plug_in("ev-01")
    assert cars.schedule("ev-01") is None
    planned = controller.plan().schedules["ev-01"]
    assert "0" in planned[:90]
    assert cars.schedule("ev-01") == "1" + planned[:90]
    controller.scheme = Scripted(lambda: 1 / 0)
    move_on(controller, 2)
    assert "the last plan is extended" in controller.plan().fallback
    assert cars.schedule("ev-01") == planned[1:90]
    cars.unplug("ev-01")
    cars.plug_in("ev-01")
    assert cars.schedule("ev-01") is None


def test_transformer_readings_with_gaps_are_enough_for_a_plan_that_names_what_is_missing():
    controller = Controller(SiteState(SITE, (NOW - 1) * 900), make_scheme("l2"), Effort(work=0.1))
    readings = controller_at().state.observations.transformer_kw.between(NOW - 500, NOW)
    readings[::17] = np.nan
    controller.state.intake.transformer(dict(enumerate(readings, NOW - 500)))
    plan = controller.plan()
    assert plan.fallback is None
    assert np.isfinite(plan.total_kw).all()
    assert "house meters are missing" in plan.notes[0]
    assert "the weather forecast is missing" in plan.notes[1]
