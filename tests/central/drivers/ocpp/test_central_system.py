"""A charge point against the real service."""

import base64
import time
from dataclasses import replace

import pytest
import uvicorn
from ocpp.v16 import call
from websockets.exceptions import InvalidStatus
from websockets.frames import Opcode
from websockets.sync.client import connect

from central.drivers.ocpp import compliance
from central.web.server import WebOptions, serving
from tests.central.drivers.ocpp.wallbox import Wallbox
from tests.central.service.harness import codes, small_recording
from tests.central.web.served import eventually, served_world

CAR = "ev-01"


class Garage:
    """At 18:00, when the load peaks, so a car that has its minimum is told to wait."""

    def __init__(self, world):
        self.world, self.clock = world, world.clock
        self.url = world.url.replace("http", "ws") + "/ocpp"
        self.password = world.issue("charger", CAR, "synthetic")

    def view(self, car=CAR):
        return self.world.site.cars.view(car)

    def online(self, habit="obeys"):
        return Wallbox(self.clock, habit).online(self.url, self.password)

    def pass_minutes(self, minutes, box=None):
        if box:
            box.register_wh += box.power_kw * minutes / 60 * 1000
        self.clock.seconds += 60 * minutes
        if box:
            box.meter()
        self.world.service.settle()

    def arrive(self, box):
        """Up to the first slot that the visit's plan covers."""
        self.world.site.cars.set_goal(CAR, "driver", soc=0.55)
        box.plug_in()
        self.world.service.settle()
        assert self.view().schedule[:3] == "100"
        self.pass_minutes(15, box)

    def wait_for_problem(self, problem):
        eventually(lambda: self.view().charger_problem == problem)


@pytest.fixture
def garage(tmp_path):
    recording = replace(small_recording(cars=2), visits=())
    with served_world(tmp_path, recording, boards=False, hour=18) as world:
        yield Garage(world)


def test_a_car_waits_as_planned_and_reaches_its_goal(garage):
    with garage.online() as box:
        garage.arrive(box)
        assert garage.view().visit.soc == pytest.approx(0.55 + 2.75 * 0.9 / 60)
        assert box.settings == {
            "MeterValuesSampledData": "Energy.Active.Import.Register,Power.Active.Import",
            "MeterValueSampleInterval": "60",
        }
        departure_slot, paused_slots = garage.view().departure_slot, 0
        while garage.clock.slot() < departure_slot:
            is_blocked = garage.view().schedule[0] == "0"
            eventually(lambda: box.is_paused() == is_blocked)  # noqa: B023
            paused_slots += is_blocked
            garage.pass_minutes(15, box)
        assert paused_slots > 30
        assert 0.9 <= 0.55 + (box.register_wh / 1000 - 1000) * 0.9 / 60 < 1
        assert garage.view().charger_problem is None
        box.unplug()
        assert garage.view().visit is None


def test_a_dead_server_leaves_the_car_charging_within_an_hour(garage):
    with garage.online() as box:
        garage.arrive(box)
        eventually(box.is_paused)
    assert box.profile["transaction_id"] == box.transaction_id
    assert not box.is_paused(garage.clock.now() + 3600)


def test_an_opt_out_ends_the_pause_at_once(garage):
    with garage.online() as box:
        garage.arrive(box)
        eventually(box.is_paused)
        garage.world.site.overrides.opt_out(CAR, "driver")
        eventually(lambda: not box.is_paused())


@pytest.mark.parametrize("habit", ["rejects", "errs", "ignores"])
def test_the_planner_and_the_operator_learn_of_a_charger_that_disobeys(garage, habit):
    with garage.online(habit) as box:
        garage.arrive(box)
        if habit == "ignores":
            eventually(lambda: box.profile)
            box.say(call.Heartbeat())
            for _ in range(3):
                garage.pass_minutes(6.5, box)
        garage.wait_for_problem(compliance.IGNORES if habit == "ignores" else compliance.REJECTS)
        garage.world.service.settle()
        site, slot = garage.world.site, garage.clock.slot()
        assert "charger" in codes(site.status)
        assert site.state.plans.at(slot + 1).power_kw[CAR][:4].tolist() == [11] * 4
        assert len(box.offers) == (1 if habit == "ignores" else 4)
        box.unplug()
        garage.wait_for_problem(None)


def test_a_charger_that_never_answers_is_reported(garage):
    with serving(garage.world.service, options=WebOptions(charger_answer_seconds=1)) as served:
        garage.url = f"ws://127.0.0.1:{served.port}/ocpp"
        with garage.online("is_mute") as box:
            garage.arrive(box)
            garage.wait_for_problem(compliance.UNANSWERED)


def test_a_charger_that_takes_one_form_only_is_paused_with_it(garage):
    with garage.online(("TxDefaultProfile", "W")) as box:
        garage.arrive(box)
        eventually(box.is_paused)
        garage.pass_minutes(15)
        eventually(lambda: len(box.offers) > 4)
        assert box.offers[4]["charging_schedule"]["charging_rate_unit"] == "W"
        box.status("Available")
        eventually(lambda: box.profile is None)  # it would hold back the next car


def test_a_car_that_cannot_reach_its_goal_charges_at_once_and_spoils_no_plan(garage):
    cars, other = garage.world.site.cars, garage.world.issue("charger", "ev-02", "synthetic")
    with garage.online() as box, Wallbox(garage.clock).online(garage.url, other) as hurried:
        cars.set_goal("ev-02", "driver", garage.clock.slot() + 6, soc_goal=1.0, soc=0.6)
        hurried.plug_in()
        garage.arrive(box)
        eventually(box.is_paused)
        plan = garage.world.site.status.plan
        assert plan.fallback is None
        assert any("ev-02" in note and "leaves too soon" in note for note in plan.notes)
        assert garage.view("ev-02").schedule == "11111"
        assert not hurried.offers


def test_a_visit_outlasts_a_power_cut_and_a_restart_of_the_service(garage):
    world, box = garage.world, Wallbox(garage.clock)
    with box.online(garage.url, garage.password):
        garage.arrive(box)
        visit = garage.view().visit
        box.unplug("PowerLoss")
        box.plug_in()
        eventually(box.is_paused)
    world.stop()
    world.start()
    box.profile = None
    with (
        serving(world.service) as served,
        box.online(f"ws://127.0.0.1:{served.port}/ocpp", garage.password, boot=False),
    ):
        box.meter()
        eventually(box.is_paused)
        assert garage.view().visit == visit
        box.unplug()
        assert garage.view().visit is None


def test_an_offline_charger_is_reported_until_it_is_back(garage):
    with garage.online() as box:
        garage.arrive(box)
    eventually(lambda: garage.pass_minutes(1) or garage.view().charger_problem == compliance.OFFLINE)
    with garage.online():
        garage.wait_for_problem(None)


def test_only_a_chargers_own_login_connects(garage):
    household = garage.world.issue("household", "house-01", "synthetic")
    stray = garage.world.issue("charger", "ev-99", "synthetic")
    for password, status in (("", 401), ("0" * 40, 401), (household, 401), (stray, 503)):
        with (
            pytest.raises(InvalidStatus, match=str(status)),
            Wallbox(garage.clock).online(garage.url, password),
        ):
            pass
    for password in (bytes.fromhex(garage.password), garage.password.upper()):
        with Wallbox(garage.clock).online(garage.url, password) as box:
            box.plug_in()
            assert (bool(garage.view().visit), bool(garage.view("ev-02").visit)) == (True, False)
            box.unplug()


def test_the_log_says_once_why_a_charger_is_refused_or_not_understood(garage, caplog):
    login = "Basic " + base64.b64encode(f"serial-1:{garage.password}".encode()).decode()
    for headers in 2 * [{}, {"Authorization": "Basic YTpi"}, {"Authorization": login}]:
        with pytest.raises(InvalidStatus):
            connect(garage.url, additional_headers=headers, proxy=None)
    with garage.online() as box:
        for text in 2 * ['[2,"1","Authorize",{"idTag":"card-1",}]', "[9]"]:
            box.send_raw(text)
        box.say(call.Heartbeat())
    for cause in (
        "no password",
        "password is wrong",
        "ev-01 does not offer the subprotocol",
        "not JSON",
        "not OCPP",
    ):
        assert caplog.text.count(cause) == 1
    assert "card-1" not in caplog.text
    assert garage.password not in caplog.text


def test_a_charger_that_answers_no_ping_stays_until_it_falls_silent(garage, monkeypatch):
    def hurried(*args, ws_ping_interval, ws_ping_timeout, config=uvicorn.Config, **options):
        return config(*args, ws_ping_interval=0.05, ws_ping_timeout=ws_ping_timeout and 0.05, **options)

    monkeypatch.setattr(uvicorn, "Config", hurried)
    monkeypatch.setattr("central.drivers.ocpp.control.SILENT_SECONDS", 0.1, raising=False)
    with serving(garage.world.service, options=WebOptions(charger_answer_seconds=2)) as served:
        garage.url = f"ws://127.0.0.1:{served.port}/ocpp"
        with garage.online() as box:
            protocol = box._connection.protocol
            send_frame = protocol.send_frame
            protocol.send_frame = lambda frame: frame.opcode is Opcode.PONG or send_frame(frame)
            time.sleep(1)
            assert not box.was_hung_up_on
            protocol.send_frame = lambda frame: frame.opcode is Opcode.CLOSE and send_frame(frame)
            eventually(lambda: box.was_hung_up_on)


def test_a_new_connection_or_a_revoked_login_ends_the_old_one(garage):
    with garage.online() as old, garage.online() as box:
        eventually(lambda: old.was_hung_up_on)
        box.plug_in()
        garage.world.service.credentials.revoke("charger", CAR, "synthetic")
        eventually(lambda: garage.pass_minutes(1) or box.was_hung_up_on)
    eventually(lambda: garage.pass_minutes(1) or garage.view().visit is None)


def test_stray_messages_change_nothing(garage):
    with garage.online() as box:
        garage.arrive(box)
        visit = garage.view().visit
        for text in ("", "{}", "[9]", '[3,"x",{}]', '[2,"1","Nonsense",{}]', '[2,"2","MeterValues",7]'):
            box.send_raw(text)
        for value in ("NaN", "9e15", "0"):
            box.say(call.MeterValues(1, [{"timestamp": box.stamp(), "sampled_value": [{"value": value}]}]))
        second = box.say(call.StartTransaction(2, "guest", 0, box.stamp()))
        box.say(call.StopTransaction(9000, box.stamp(), second.transaction_id))
        box.status("Available", connector=2)
        assert garage.view().visit == visit
        box.status("Faulted", error_code="GroundFailure")
        garage.wait_for_problem("the charger reports a fault: GroundFailure")
        box.send_raw("x" * 300_000)
        eventually(lambda: box.was_hung_up_on)
