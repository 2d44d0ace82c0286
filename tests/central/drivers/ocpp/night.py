"""A car's night at a charger with habits: real messages and a real site's state, with no socket or solver."""

import asyncio
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache

import numpy as np

from central.control.state import SiteState, Stored
from central.drivers.ocpp.charger import Charger
from central.drivers.ocpp.control import ChargerControl
from central.drivers.ocpp.station import Station
from central.model.time import ManualClock
from tests.central.service.harness import small_recording

CAR, POWER_KW, SOC_PER_KWH = "ev-01", 11.0, 0.9 / 60
SOC, GOAL, SLOTS = 0.7, 0.88, 12
START = 1_737_064_800  # 2025-01-16T22:00:00Z
LIFETIME_WH = 1_000_000


@dataclass(frozen=True)
class Habits:
    """Times are minutes after the arrival."""

    stops_at_zero: bool = False
    remote_start: str = "works"  # or "Rejected", or "Accepted" with no effect
    stops: tuple = (None, None, None)  # when, why, and when it starts again by itself
    offline: range = range(0)
    overtakes: bool = False  # Back online, it sends its status and a fresh reading before its queue.
    delay_minutes: int = 0
    clock_seconds: int = 0
    register: str = "lifetime"  # or "session", or "mixed": by session, but not at the start and the stop
    adds_begin: bool = False
    adds_lifetime: bool = False  # in a message of its own, with no transaction
    drops_to_zero: bool = False
    rounds_wh: int = 0
    stop_repeats_start: bool = False
    names_transaction: int | None = None
    repeats: bool = False
    car_stops_at: int | None = None
    setting: str = "Accepted"
    trigger: str = "Accepted"
    reboots_at: int | None = None  # into Preparing, with no word of its transaction's end
    dates_status: bool = True
    names_zone: bool = True
    meters_when_stopped: bool = False
    sampled: Callable[[float], list[dict]] = lambda wh: [{"value": f"{wh:.0f}"}]
    keeps_zero: bool = False


@cache
def site():
    return small_recording(days=1).site


class Night:
    """The plan charges at the last moment, so it hides no mistake. `post` may delay and repeat messages."""

    def __init__(self, habits, post=lambda: [0]):
        self.habits, self.post, self.clock = habits, post, ManualClock(START)
        self.drawn_kwh, self.wh, self.start_wh, self.minute = np.zeros(SLOTS + 8), LIFETIME_WH, 0, 0
        self.status = self.transaction = self.paused_until = None
        self.is_running, self.wishes, self.queue, self.asked, self.problems = False, [], [], [], []
        self.state = SiteState(site(), START)
        self.start_service()

    def start_service(self):
        """With what the last one stored."""
        before, states = self.state, json.loads(json.dumps(self.state.states))
        self.state = SiteState(site(), self.clock.now(), stored=Stored(states))
        self.state.observations.car_kw[CAR].put(START // 900, booked_kwh(before) * 4)
        self.cars, self.charger, self.plans = self.state.cars, Charger(CAR), {}
        self.cars.schedule = self.schedule
        self.connect()

    def connect(self):
        self.station = Station(self.clock, lambda _: self.cars, "synthetic", self.charger, self, 5)
        self.control = ChargerControl(self.station)

    def schedule(self, _):
        visit, slot = self.cars._visit(CAR), self.state.slot
        if (
            not visit
            or not self.cars.is_steered(CAR, slot)
            or not visit.arrival_slot < slot < visit.departure_slot
        ):
            return None
        needed = self.cars._cars[CAR].slots_between(visit.soc, visit.soc_goal)
        return self.plans.setdefault(slot, "0" * (visit.departure_slot - slot - needed) + "1" * needed)

    @property
    def soc(self):
        return SOC + self.drawn_kwh.sum() * SOC_PER_KWH

    def run(self, minutes=SLOTS * 15):
        async def run():
            for _ in range(minutes):
                await self.pass_minute()

        asyncio.run(run())
        return self

    async def pass_minute(self):
        habits, minute = self.habits, self.minute
        if minute == 0:
            self.cars.set_goal(CAR, "driver", self.state.slot + SLOTS, GOAL, SOC)
            self.report("Preparing")
            self.start()
        if minute == habits.stops[0]:
            self.stop(habits.stops[1])
        if minute == habits.stops[2]:
            self.start()
        if minute == habits.reboots_at:
            self.is_running, self.paused_until = False, None
            self.say("BootNotification", chargePointVendor="Synthetic", chargePointModel="Home")
            self.report("Preparing")
        if habits.offline and minute == habits.offline.stop:
            self.connect()
            if habits.overtakes:
                self.report(self.status, due=-1)
                self.meter(due=-1)
        if minute % 5 == 0 and (self.is_running or habits.meters_when_stopped):
            self.meter()
        await self.exchange(must_step=minute % 5 == 0)
        self.wishes.append(self.clock.now() < (self.paused_until or 0))
        is_paused = self.wishes[max(len(self.wishes) - 1 - habits.delay_minutes, 0)]
        is_paused |= habits.keeps_zero and any(self.wishes)
        is_full = habits.car_stops_at is not None and minute >= habits.car_stops_at
        if self.is_running and is_paused and habits.stops_at_zero:
            self.stop("Other")
        status = "SuspendedEVSE" if is_paused else "SuspendedEV" if is_full else "Charging"
        if self.is_running and status != self.status:
            self.report(status)
        await self.exchange()
        if self.status == "Charging":
            self.wh += POWER_KW * 1000 / 60
            self.drawn_kwh[minute // 15] += POWER_KW / 60
        self.minute += 1
        self.clock.seconds += 60
        self.state.advance(self.clock.now())

    async def exchange(self, must_step=False):
        if self.minute in self.habits.offline:
            return
        due = sorted((each for each in self.queue if each[0] <= self.minute), key=lambda each: each[0])
        self.queue = [each for each in self.queue if each[0] > self.minute]
        for _, action, payload in due:
            await self.station.route_message(json.dumps([2, action, action, payload]))
        if due or must_step:
            await self.control.step()
            self.problems.append(self.cars.view(CAR).charger_problem)

    def say(self, action, due=None, **payload):
        for delay in [*self.post(), *[0] * self.habits.repeats]:
            self.queue.append((due or self.minute + delay, action, payload))

    def stamp(self):
        moment = datetime.fromtimestamp(self.clock.now() + self.habits.clock_seconds, UTC)
        return (moment if self.habits.names_zone else moment.replace(tzinfo=None)).isoformat()

    def report(self, status, due=None):
        self.status = status
        date = {"timestamp": self.stamp()} if self.habits.dates_status else {}
        self.say("StatusNotification", due, connectorId=1, status=status, **date)

    def start(self):
        self.is_running, self.start_wh, self.transaction = True, self.wh, None
        wh = round(self.wh) * (self.habits.register != "session")
        self.say("StartTransaction", connectorId=1, idTag="card", meterStart=wh, timestamp=self.stamp())
        self.report("Charging")

    def stop(self, reason):
        wh = self.start_wh if self.habits.stop_repeats_start else self.wh
        wh = round(wh - self.start_wh * (self.habits.register == "session"))
        self.say("StopTransaction", meterStop=wh, timestamp=self.stamp(), reason=reason, **self.named())
        self.is_running, self.paused_until = False, None
        self.report("Available" if reason == "EVDisconnected" else "Finishing")

    def named(self):
        return {"transactionId": self.habits.names_transaction or self.transaction or -1}

    def meter(self, due=None):
        habits = self.habits
        wh = self.wh - self.start_wh * (habits.register != "lifetime") - habits.rounds_wh * (self.minute % 2)
        values = habits.sampled(0 if habits.drops_to_zero and self.minute % 15 == 10 else wh)
        values += [{"value": f"{self.start_wh:.0f}", "context": "Transaction.Begin"}] * habits.adds_begin
        entry = {"timestamp": self.stamp(), "sampledValue": values}
        self.say("MeterValues", due, connectorId=1, meterValue=[entry], **self.named())
        if habits.adds_lifetime:
            entry = entry | {"sampledValue": [{"value": f"{self.wh:.0f}"}]}
            self.say("MeterValues", connectorId=1, meterValue=[entry])

    async def send(self, text):
        """What the service sends."""
        kind, id_, *rest = json.loads(text)
        assert kind != 4, text
        if kind == 2:
            self.asked.append(rest)
            await self.station.route_message(json.dumps([3, id_, {"status": self.answer(*rest)}]))
        elif id_ == "StartTransaction":
            self.transaction = rest[0]["transactionId"]

    def answer(self, action, payload):
        if action == "SetChargingProfile":
            profile = payload["csChargingProfiles"]
            if not self.is_running or not -(2**31) <= profile.get("transactionId", 0) < 2**31:
                return "Rejected"
            self.paused_until = datetime.fromisoformat(profile["validTo"]).timestamp()
        elif action == "ClearChargingProfile":
            self.paused_until = None
        elif action == "RemoteStartTransaction":
            if self.habits.remote_start != "works":
                return self.habits.remote_start
            if self.is_running or self.status == "Available":
                return "Rejected"
            self.start()
        answers = {"ChangeConfiguration": self.habits.setting, "TriggerMessage": self.habits.trigger}
        return answers.get(action, "Accepted")


def booked_kwh(state):
    return np.nan_to_num(state.observations.car_kw[CAR].between(START // 900, START // 900 + SLOTS + 8)) / 4
