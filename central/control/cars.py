"""Each car's visit, from its charger's meter and its driver's wishes."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from central.control.intake import Intake
from central.control.overrides import Overrides
from central.control.state import Journal, plain
from central.model.errors import InputError, UnknownNameError
from central.model.plan import Plan, car_command
from central.model.site import Vehicle
from central.model.status import CarView
from central.model.time import SLOT_HOURS, day_grid, stamp, wall_clock
from central.solve.problem import HORIZON_SLOTS, Visit
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

_MAX_STAY_DAYS = 60
_POWER_MARGIN = 3  # times the car's power in site.toml: a guest's car may draw more


@dataclass
class _State:
    """While the car is away, the departure and the two charges are wishes for its next visit."""

    arrival_slot: int | None = None
    departure_slot: int | None = None
    soc: float | None = None
    soc_goal: float | None = None
    register_kwh: float | None = None
    counted_until: float = 0.0
    power_kw: float | None = None
    problem: str | None = None


class Cars:
    def __init__(
        self, journal: Journal, holds: Overrides, intake: Intake, plan_at: Callable[[int], Plan | None]
    ) -> None:
        self._journal, self._holds, self._intake, self._plan_at = journal, holds, intake, plan_at
        self._vehicles = {car.id: car for car in journal.site.vehicles}
        self._states = {car: _State(**journal.states.get(f"car/{car}", {})) for car in self._vehicles}

    def view(self, car: str) -> CarView:
        with self._journal.locked():
            vehicle, state = self._find(car)
            now, visit = self._journal.clock.slot(), self._visit(car)
            departure = visit.departure_slot if visit else self._next_departure(vehicle, state)
            goal = vehicle.default_soc_goal if state.soc_goal is None else state.soc_goal
            return CarView(
                vehicle, visit, departure, goal, now, self._schedule(car, now), state.power_kw, state.problem
            )

    def plug_in(self, car: str) -> None:
        journal = self._journal
        with journal.changing():
            vehicle, state = self._find(car)
            if state.arrival_slot is not None:
                return
            state.arrival_slot, state.counted_until = journal.clock.slot(), journal.clock.now()
            state.departure_slot = self._next_departure(vehicle, state)
            self._changed(car, "plug_in", f"{car} plugged in, to leave at {stamp(state.departure_slot)}")
            self.record_slot()

    def unplug(self, car: str) -> None:
        with self._journal.changing():
            _, state = self._find(car)
            if visit := self._visit(car):
                self._states[car] = _State(problem=state.problem)
                self._changed(
                    car, "unplug", f"{car} left at about {visit.soc:.0%}, for a goal of {visit.soc_goal:.0%}"
                )

    def metered(
        self,
        car: str,
        energy_kwh: float | None = None,
        power_kw: float | None = None,
        soc: float | None = None,
        at: float | None = None,
    ) -> None:
        journal = self._journal
        with journal.changing():
            vehicle, state = self._find(car)
            if state.arrival_slot is None:
                return
            # A charger's clock may be wrong either way.
            now = journal.clock.now()
            at = at if at is not None and state.counted_until <= at <= now else now
            energy_kwh = self._plausible(car, "an energy", energy_kwh, 0, 1e9)
            power_kw = self._plausible(car, "a power", power_kw, -1, _POWER_MARGIN * vehicle.power_kw)
            if energy_kwh is not None:
                self._count_register(vehicle, state, energy_kwh, at)
            elif power_kw is not None and state.register_kwh is None:
                seconds = min(max(at - state.counted_until, 0), SLOT_SECONDS)
                self._count(vehicle, state, (state.power_kw or 0) * seconds / 3600, at - seconds, at)
            if power_kw is not None:
                state.power_kw = max(power_kw, 0)
            if (soc := self._plausible(car, "a state of charge", soc, 0, 1)) is not None:
                state.soc = soc
            journal.change.states[f"car/{car}"] = asdict(state)

    def set_goal(
        self,
        car: str,
        by: str,
        departure_slot: int | None = None,
        soc_goal: float | None = None,
        soc: float | None = None,
    ) -> None:
        with self._journal.changing():
            (_, state), now = self._find(car), self._journal.clock.slot()
            if (
                departure_slot is not None
                and not now < departure_slot <= now + _MAX_STAY_DAYS * SLOTS_PER_DAY
            ):
                raise InputError(f"the departure must be in the future, and within {_MAX_STAY_DAYS} days")
            if any(share is not None and not 0 <= share <= 1 for share in (soc_goal, soc)):
                raise InputError("a state of charge must be from 0 to 100 %")
            given = {"departure_slot": departure_slot, "soc_goal": soc_goal, "soc": soc}
            if new := {
                key: value for key, value in given.items() if value not in (None, getattr(state, key))
            }:
                vars(state).update(new)
                view = self.view(car)
                self._changed(
                    car, "goal", f"{car} is to have {view.soc_goal:.0%} by {stamp(view.departure_slot)}", by
                )

    def charger_problem(self, car: str, problem: str | None) -> None:
        with self._journal.changing():
            (_, state), problem = self._find(car), plain(problem) if problem else None
            if problem != state.problem:
                state.problem = problem
                self._changed(car, "charger", f"{car}: {problem or 'its charger obeys again'}")

    @property
    def problems(self) -> dict[str, str]:
        return {car: state.problem for car, state in self._states.items() if state.problem}

    def record_slot(self) -> None:
        now = self._journal.clock.slot()
        for car, state in self._states.items():
            if state.arrival_slot is not None:
                self._journal.put(f"car_plugged/{car}", now, 1)
                self._journal.put(f"released/{car}", now, (self._schedule(car, now) or RELEASE)[0] != BLOCK)

    def visits_at(self, slot: int) -> dict[str, Visit]:
        """Each car that is plugged in, with the charge that it will have when `slot` begins."""
        visits = {}
        for car, state in self._states.items():
            if visit := self._visit(car):
                allowed = (self._schedule(car, slot - 1) or RELEASE)[0] != BLOCK
                seconds = min(max(slot * SLOT_SECONDS - state.counted_until, 0), SLOT_SECONDS) * allowed
                gain = _gain(self._vehicles[car], (state.power_kw or 0) * seconds / 3600)
                visits[car] = Visit(
                    visit.arrival_slot, visit.departure_slot, min(visit.soc + gain, 1), visit.soc_goal
                )
        return visits

    def _visit(self, car: str) -> Visit | None:
        vehicle, state = self._find(car)
        if state.arrival_slot is None or state.departure_slot is None:
            return None
        soc = vehicle.default_soc_arrival if state.soc is None else state.soc
        goal = vehicle.default_soc_goal if state.soc_goal is None else state.soc_goal
        return Visit(state.arrival_slot, state.departure_slot, soc, goal)

    def _schedule(self, car: str, now: int) -> str | None:
        visit, latest = self._visit(car), self._plan_at(now + 1)
        # In a visit's last slot, the latest plan no longer knows of it.
        plans = [plan for plan in (self._plan_at(now), latest) if plan]
        if not (visit and latest and any(visit.arrival_slot in plan.arrivals.get(car, ()) for plan in plans)):
            return None
        if self._holds.of(car) or self._states[car].problem:
            return None
        slots = range(now, min(visit.departure_slot, latest.start_slot + HORIZON_SLOTS))
        return "".join(car_command(self._plan_at(slot), car, visit, slot) for slot in slots) or None

    def _next_departure(self, vehicle: Vehicle, state: _State) -> int:
        now, timezone = self._journal.clock.slot(), self._journal.site.timezone
        if state.departure_slot is not None and state.departure_slot > now:
            return state.departure_slot
        days = wall_clock(np.array([now]), timezone)[0] // SLOTS_PER_DAY + np.arange(2)
        return int(
            next(s for s in day_grid(days, timezone)[:, vehicle.default_departure_slot_of_day] if s > now)
        )

    def _count_register(self, vehicle: Vehicle, state: _State, register_kwh: float, at: float) -> None:
        before, state.register_kwh = state.register_kwh, register_kwh
        hours = max(at - state.counted_until, 0) / 3600
        # A minute's grace, for registers that count in steps.
        most_kwh = _POWER_MARGIN * vehicle.power_kw * (hours + 1 / 60)
        drawn_kwh = (
            None
            if before is None
            else self._plausible(vehicle.id, "an energy step", register_kwh - before, 0, most_kwh)
        )
        if drawn_kwh is not None and hours > 0:
            state.power_kw = min(drawn_kwh / hours, _POWER_MARGIN * vehicle.power_kw)
        self._count(vehicle, state, drawn_kwh or 0, max(min(state.counted_until, at), at - 86_400), at)

    def _count(self, vehicle: Vehicle, state: _State, energy_kwh: float, start: float, stop: float) -> None:
        """Add the energy to the battery, and spread it over the slots between the two times."""
        state.counted_until = stop
        if energy_kwh <= 0:
            return
        soc = vehicle.default_soc_arrival if state.soc is None else state.soc
        state.soc = min(soc + _gain(vehicle, energy_kwh), 1)
        start = min(start, stop - 1)
        first, last = int(start // SLOT_SECONDS), math.ceil(stop / SLOT_SECONDS)
        shares = np.diff((np.arange(first, last + 1) * SLOT_SECONDS).clip(start, stop)) / (stop - start)
        so_far_kw = np.nan_to_num(self._journal.observations.car_kw[vehicle.id].between(first, last))
        self._journal.put(f"car_kw/{vehicle.id}", first, so_far_kw + energy_kwh * shares / SLOT_HOURS)

    def _plausible(self, car: str, what: str, value: float | None, low: float, high: float) -> float | None:
        if value is None or low <= value <= high:
            return value
        self._intake.refuse(f"{what} of {value:g} from the charger of {car}")
        return None

    def _changed(self, car: str, kind: str, text: str, by: str | None = None) -> None:
        self._journal.change.states[f"car/{car}"] = asdict(self._states[car])
        self._journal.event(kind, text, by, car)
        self._journal.wants_plan = True

    def _find(self, car: str) -> tuple[Vehicle, _State]:
        if car not in self._vehicles:
            raise UnknownNameError(f"{self._journal.site.name} has no car {car[:80]!r}")
        return self._vehicles[car], self._states[car]


def _gain(vehicle: Vehicle, energy_kwh: float) -> float:
    return energy_kwh * vehicle.efficiency / vehicle.battery_kwh
