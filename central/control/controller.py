"""One site's rolling loop: events in, checked plans out."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from central.control.relays import RelayView
from central.forecast.load_history import LoadHistory
from central.model.observations import Observations
from central.model.plan import Answer, Effort, Plan
from central.model.ripple import horizon_on_ripple, permitted
from central.model.series import to_array, to_commands
from central.model.site import Site, Vehicle
from central.model.time import stamp
from central.schemes.scheme import CannotPlanError, PlanningInput, Scheme, Task
from central.solve.check import check_schedules
from central.solve.problem import HORIZON_SLOTS, Car, HeatPump, Load, Problem, WaterHeater
from shared.commands import RELEASE
from shared.contract import Contract
from shared.slots import SLOTS_PER_DAY

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Round:
    """A plan in the making: run `task.job` anywhere, then call `finish` or `fail`."""

    slot: int
    task: Task


class Controller:
    def __init__(
        self,
        site: Site,
        scheme: Scheme,
        observations: Observations | None = None,
        effort: Effort | None = None,
        cars_on_arrival: bool = False,
    ) -> None:
        self.site = site
        self.scheme = scheme
        self.observations = observations or Observations(site)
        self.load_history = LoadHistory(site, self.observations)
        self.last_plan: Plan | None = None
        self._effort = effort or Effort()
        self._cars_on_arrival = cars_on_arrival
        self._relays = {device.id: RelayView(device, site.timezone) for device in site.relay_devices}
        self._released_until: dict[str, int] = {}

    def board_reported(self, device: str, contract: Contract, history: str, until_slot: int) -> None:
        """The board's own contract, and what it applied up to, and without, `until_slot`."""
        self._relays[device].reported(contract, history, until_slot)
        self.observations.released[device].put(until_slot - len(history), to_array(history))

    def release(self, device: str, until_slot: int) -> None:
        """Plan around an opt-out or a pause. A slot in the past ends it."""
        self._released_until[device] = until_slot

    def resume(self, plan: Plan) -> Plan:
        """Take `plan` as the one that the boards were last sent."""
        for device, schedule in plan.schedules.items():
            if device in self._relays:
                self._relays[device].sent(plan.start_slot, schedule)
        self.last_plan = plan
        return plan

    def forget_before(self, slot: int) -> None:
        self.observations.forget_before(slot)
        self.load_history.forget_before(slot)

    def plan(self, slot: int) -> Plan:
        """Plan in this process. There is always a valid plan."""
        begun = self.begin(slot)
        if isinstance(begun, Plan):
            return begun
        try:
            answer = begun.task.job()
        except Exception as error:
            return self._failed(slot, "solver", error)
        return self.finish(begun, answer)

    def begin(self, slot: int) -> Round | Plan:
        """Forecast and pose the problem; or, where that cannot be done, return the fallback at once."""
        try:
            return Round(slot, self.scheme.prepare(self.planning_input(slot)))
        except CannotPlanError as reason:
            return self._keep_to_ripple(slot, str(reason))
        except Exception as error:
            return self._failed(slot, "forecast", error)

    def finish(self, begun: Round, answer: Answer) -> Plan:
        task = begun.task
        if faults := self._faults(begun, answer):
            return self.fail(begun.slot, f"the plan failed its check: {faults[0]}")
        cars = [device for device in task.devices if isinstance(device, Car)]
        return self.resume(
            Plan(
                start_slot=begun.slot,
                scheme=self.scheme.name,
                schedules={device.id: answer.schedules[device.id] for device in task.devices},
                arrivals={car.id: tuple(visit.arrival_slot for visit in car.visits) for car in cars},
                inflexible_kw=task.inflexible_kw,
                power_kw=answer.power_kw,
                objective=answer.objective,
                bound=answer.bound,
                gap_kw=answer.gap_kw,
                gap_percent=answer.gap_percent,
                notes=task.notes + answer.notes + self._silence(begun.slot),
            )
        )

    def fail(self, slot: int, reason: str) -> Plan:
        """Extend the last plan with the timetable."""
        wishes = {device: view.wishes(slot, slot + HORIZON_SLOTS) for device, view in self._relays.items()}
        plan = self._fallback(slot, wishes, f"{reason}; the last plan is extended")
        if last := self.last_plan:
            for car, rest in last.rest(slot).items():
                if car in last.arrivals and self._released_until.get(car, 0) <= slot:
                    plan.schedules[car] = rest.ljust(HORIZON_SLOTS, RELEASE)
                    plan.arrivals[car] = last.arrivals[car]
        return self.resume(plan)

    def planning_input(self, slot: int) -> PlanningInput:
        self.load_history.update()
        cars = tuple(self._car(vehicle, slot) for vehicle in self.site.vehicles)
        devices: tuple[Load, ...] = self._relay_loads(slot) + cars
        hint = self.last_plan.rest(slot) if self.last_plan else {}
        effort = replace(self._effort, seed=(self._effort.seed * 1_000_003 + slot) % 2**31)
        return PlanningInput(self.site, slot, devices, self.observations, self.load_history, hint, effort)

    def _relay_loads(self, slot: int) -> tuple[HeatPump | WaterHeater, ...]:
        return tuple(view.load(slot, self._released_until.get(id_, 0)) for id_, view in self._relays.items())

    def _car(self, vehicle: Vehicle, slot: int) -> Car:
        seen, day = self.observations, (slot - SLOTS_PER_DAY, slot)
        visit = seen.visits.get(vehicle.id)
        on_arrival = self._cars_on_arrival or self._released_until.get(vehicle.id, 0) > slot
        return Car(
            id=vehicle.id,
            power_kw=vehicle.power_kw,
            battery_kwh=vehicle.battery_kwh,
            efficiency=vehicle.efficiency,
            # Equation (22) charges without a pause up to the minimum, so a full one means charging at once.
            min_soc=1.0 if on_arrival else vehicle.min_soc,
            max_starts_per_day=vehicle.max_starts_per_day,
            history=to_commands(seen.released[vehicle.id].between(*day)),
            plugged=to_commands(seen.car_plugged[vehicle.id].between(*day)),
            visits=(visit,) if visit and visit.departure_slot > slot else (),
        )

    def _faults(self, begun: Round, answer: Answer) -> list[str]:
        planned = {device.id for device in begun.task.devices} & set(answer.schedules)
        if missing := sorted((set(self._relays) | {d.id for d in begun.task.devices}) - planned):
            return [f"{missing[0]} has no schedule"]
        nothing = np.zeros(HORIZON_SLOTS)
        problem = Problem(begun.slot, nothing, 0.0, nothing, begun.task.devices)
        return check_schedules(problem, {device: answer.schedules[device] for device in planned})

    def _silence(self, slot: int) -> tuple[str, ...]:
        boards = sorted({view.device.house for view in self._relays.values() if view.is_silent(slot)})
        if not boards:
            return ()
        names = ", ".join(boards[:5]) + (f" and {len(boards) - 5} more" if len(boards) > 5 else "")
        return (f"planned around silent boards: {names}",)

    def _failed(self, slot: int, part: str, error: Exception) -> Plan:
        log.debug("the %s failed", part, exc_info=error)
        return self.fail(slot, f"the {part} failed ({type(error).__name__}: {error})")

    def _keep_to_ripple(self, slot: int, reason: str) -> Plan:
        wishes = horizon_on_ripple(self.site, slot)
        return self.resume(self._fallback(slot, wishes, f"{reason}; keeping to ripple"))

    def _fallback(self, slot: int, wishes: dict[str, str], reason: str) -> Plan:
        if not self.last_plan or self.last_plan.fallback != reason:
            log.warning("%s, from %s: %s", self.site.name, stamp(slot), reason)
        schedules = {load.id: permitted(load, wishes[load.id]) for load in self._relay_loads(slot)}
        return Plan(slot, self.scheme.name, schedules, fallback=reason)
