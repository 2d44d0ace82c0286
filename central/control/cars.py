"""Each car's visit, from its charger's meter and its driver's wishes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from central.control.intake import Intake
from central.control.memory import SiteMemory, plain
from central.control.overrides import Overrides
from central.control.plans import Plans
from central.control.register import POWER_MARGIN, Drawn, ImplausibleStepError, Reading, Register
from central.devices.car import Car, CarLoad, Visit
from central.model.errors import InputError, UnknownNameError
from central.model.plan import Plan
from central.model.ripple import parse_time_of_day
from central.model.series import to_commands
from central.model.time import HORIZON_SLOTS, SLOT_HOURS, day_grid, stamp, wall_clock
from central.model.words import gettext
from shared.commands import RELEASE
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

MAX_VISIT_DAYS = 60
MAX_DELAY_SECONDS = 7 * 86_400
"""A message that claims to be older comes from a charger that has lost its clock."""
_SHORT_SOC = 0.01


@dataclass
class _State:
    """While the car is away, the departure and the two charges are wishes for its next visit."""

    arrival_slot: int | None = None
    departure_slot: int | None = None
    soc: float | None = None
    soc_goal: float | None = None
    soc_at: float = 0.0
    """When the charge was last given. What was drawn before is in it."""
    arrived_at: float = 0.0
    left_at: float = 0.0
    """The latest time at which the charger is known to have been free."""
    register: Register = field(default_factory=Register)
    counted_kwh: float = 0.0
    counted_until: float = 0.0
    power_kw: float | None = None
    problem: str | None = None
    stranded_login: float | None = None

    @classmethod
    def read(cls, stored: dict[str, Any]) -> "_State":
        values = dict(stored)
        if (register_kwh := values.pop("register_kwh", None)) is not None:  # as the first release stored it
            last = (values["counted_until"], register_kwh)
            values["register"] = {"first": last, "last": last, "highest_kwh": register_kwh}
            values["left_at"] = (values["arrival_slot"] or 0) * SLOT_SECONDS
        values.setdefault("arrived_at", (values.get("arrival_slot") or 0) * SLOT_SECONDS)
        values["register"] = Register(**values.get("register", {}))
        return cls(**values)


@dataclass(frozen=True)
class CarView:
    device: Car
    visit: Visit | None
    """While it is plugged in, with the estimated state of charge."""
    departure_slot: int
    soc_goal: float
    """Of this visit, or else of the next."""
    start_slot: int
    schedule: str | None
    """From `start_slot`, the present one, to the departure or the plan's end. None: let it charge."""
    power_kw: float | None
    charger_problem: str | None
    counted_kwh: float = 0.0
    stranded_login: float | None = None
    """The login, by when it was made, of a charger that could not be started again after a pause."""

    @property
    def is_short(self) -> bool:
        """It is plugged in, and below its goal."""
        return self.visit is not None and self.visit.soc < self.visit.soc_goal - _SHORT_SOC


class Cars:
    def __init__(self, memory: SiteMemory, overrides: Overrides, intake: Intake, plans: Plans) -> None:
        self._memory, self._overrides, self._intake, self._plans = memory, overrides, intake, plans
        self._cars = {car.id: car for car in memory.site.of(Car)}
        self._states = {id_: _State.read(memory.states.get(f"car/{id_}", {})) for id_ in self._cars}

    def view(self, id_: str) -> CarView:
        (car, state), visit = self._find(id_), self._visit(id_)
        departure = visit.departure_slot if visit else self._next_departure(car, state)
        goal = car.default_soc_goal if state.soc_goal is None else state.soc_goal
        charger = (state.power_kw, state.problem, state.counted_kwh, state.stranded_login)
        return CarView(car, visit, departure, goal, self._memory.slot, self.schedule(id_), *charger)

    def plug_in(self, id_: str, at: float | None = None) -> None:
        """Start a visit. One that is under way is kept, so it is safe to repeat after a reconnect."""
        car, state = self._find(id_)
        if state.arrival_slot is None:
            state.arrived_at = state.counted_until = self._memory.now if at is None else at
            state.register, state.counted_kwh = Register(), 0.0
            state.arrival_slot = int(state.counted_until // SLOT_SECONDS)
            state.departure_slot = self._next_departure(car, state)
            self._changed(id_, "plug_in", f"{id_} plugged in, to leave at {stamp(state.departure_slot)}")
            self._record_slot(id_)

    def seen(self, id_: str, at: float) -> None:
        """Notes that the charger had a car at that time. It starts a visit, or dates the present one back."""
        (_, state), memory = self._find(id_), self._memory
        if at < state.left_at or (state.arrival_slot is not None and at >= state.arrived_at):
            return
        known_from = memory.slot if state.arrival_slot is None else state.arrival_slot
        self.plug_in(id_, at)
        state.arrived_at, state.arrival_slot = at, int(at // SLOT_SECONDS)
        if state.arrival_slot < known_from:
            for name in ("car_plugged", "released"):
                memory.put(f"{name}/{id_}", state.arrival_slot, np.ones(known_from - state.arrival_slot))
            memory.wants_plan = True
        self._store(id_)

    def unplug(self, id_: str, at: float | None = None) -> bool:
        """Returns whether it ended a visit. News from before the arrival ends none."""
        (car, state), visit, memory = self._find(id_), self._visit(id_), self._memory
        if at is not None and at > state.left_at:
            state.left_at = at
            self._store(id_)
        if not visit or (at is not None and at < state.arrived_at):
            return False
        away = _State(left_at=state.left_at, problem=state.problem, stranded_login=state.stranded_login)
        self._states[id_], slot = away, memory.slot
        if at is not None and at < state.counted_until:  # The rest is the next car's, and is counted anew.
            self._count(car, state, state.register.take_back(at, car.power_kw))
            after = math.ceil(at / SLOT_SECONDS)
            memory.put(f"car_kw/{id_}", after, np.zeros(max(slot + 1 - after, 0)))
        elif at is not None:  # Queued readings may follow.
            away.register, away.counted_kwh = state.register, state.counted_kwh
        self._changed(
            id_, "unplug", f"{id_} left at about {visit.soc:.0%}, for a goal of {visit.soc_goal:.0%}"
        )
        if not memory.observations.car_kw[id_].between(slot, slot + 1)[0] > 0:
            self._record_slot(id_)
        return True

    def metered(
        self,
        id_: str,
        energy_kwh: float | None = None,
        power_kw: float | None = None,
        soc: float | None = None,
        at: float | None = None,
        starts: bool = False,
    ) -> None:
        """Takes a charger's reading.

        `energy_kwh` is the charger's register, and is believed before `power_kw`. `soc` is 0 to 1.
        Readings may come in any order. `starts` marks the one with which a transaction starts.
        """
        (car, state), now = self._find(id_), self._memory.now
        at = at if at is not None and now - MAX_DELAY_SECONDS <= at <= now else now
        is_here = state.arrival_slot is not None
        if at < state.left_at if is_here else at > state.left_at:  # of another visit, or of none
            return
        energy_kwh = self._plausible(id_, "an energy", energy_kwh, 0, 1e9)
        power_kw = self._plausible(id_, "a power", power_kw, -1, POWER_MARGIN * car.power_kw)
        is_latest = is_here and at >= min(state.counted_until, now)
        if energy_kwh is not None:
            self._count_register(car, state, Reading(at, energy_kwh, starts))
        elif power_kw is not None and state.register.last is None and is_latest:
            seconds = min(max(at - state.counted_until, 0), SLOT_SECONDS)
            self._count(car, state, [Drawn(at - seconds, at, (state.power_kw or 0) * seconds / 3600)])
            state.counted_until = at
        if power_kw is not None and is_latest:
            state.power_kw = max(power_kw, 0)
        soc = self._plausible(id_, "a state of charge", soc, 0, 1)
        if soc is not None and is_latest and at >= state.soc_at:
            state.soc, state.soc_at = soc, at
        self._store(id_)

    def set_goal(
        self,
        id_: str,
        by: str,
        departure_slot: int | None = None,
        soc_goal: float | None = None,
        soc: float | None = None,
    ) -> None:
        """Sets the goal for this visit or, while the car is away, for the next.

        None leaves a value as it is.
        """
        (_, state), now = self._find(id_), self._memory.slot
        if departure_slot is not None and not now < departure_slot <= now + MAX_VISIT_DAYS * SLOTS_PER_DAY:
            raise InputError(
                gettext("the departure must be in the future, and within {n} days", n=MAX_VISIT_DAYS)
            )
        if any(share is not None and not 0 <= share <= 1 for share in (soc_goal, soc)):
            raise InputError("a state of charge must be from 0 to 100 %")
        given = {"departure_slot": departure_slot, "soc_goal": soc_goal, "soc": soc}
        if new := {key: value for key, value in given.items() if value not in (None, getattr(state, key))}:
            vars(state).update(new)
            if "soc" in new and state.arrival_slot is not None:
                state.soc_at = self._memory.now
            view = self.view(id_)
            self._changed(
                id_, "goal", f"{id_} is to have {view.soc_goal:.0%} by {stamp(view.departure_slot)}", by
            )

    def charger_problem(self, id_: str, problem: str | None) -> None:
        """Say why the charger does not obey, or that it does again. Till then, plans expect it to charge."""
        (_, state), problem = self._find(id_), plain(problem) if problem else None
        if problem != state.problem:
            state.problem = problem
            self._changed(id_, "charger", f"{id_}: {problem or 'its charger obeys again'}")

    def stranded(self, id_: str, login: float) -> None:
        """Remember for later visits that a pause left the car stranded at the charger with that login."""
        self._find(id_)[1].stranded_login = login
        self._store(id_)

    @property
    def problems(self) -> dict[str, str]:
        return {id_: state.problem for id_, state in self._states.items() if state.problem}

    def enter_slot(self) -> None:
        for id_ in self._cars:
            self._record_slot(id_)

    def schedule(self, id_: str) -> str | None:
        """Returns its commands from the present slot to its departure or the plan's end.

        None lets it charge.
        """
        visit, now = self._visit(id_), self._memory.slot
        if not visit or not self.is_steered(id_, now) or not (latest := self._plans.at(now + 1)):
            return None

        def planned(plan: Plan | None, slot: int) -> str:
            is_for_visit = plan and visit.arrival_slot in plan.arrivals.get(id_, ())
            return plan.schedules[id_][slot - plan.start_slot :] if plan and is_for_visit else ""

        # In a visit's last slot, the latest plan no longer knows of it.
        present, ahead = planned(self._plans.at(now), now)[:1], planned(latest, now + 1)
        slots = max(min(visit.departure_slot, latest.start_slot + HORIZON_SLOTS) - now, 0)
        return (
            ((present or RELEASE) + ahead).ljust(slots, RELEASE)[:slots] or None if present or ahead else None
        )

    def is_steered(self, id_: str, slot: int) -> bool:
        """Returns whether plans steer the car: not if paused, opted out, or its charger disobeys."""
        return (
            id_ in self._cars
            and not self._states[id_].problem
            and self._overrides.released_until(id_) <= slot
        )

    def loads(self, slot: int, on_arrival: bool) -> Iterator[CarLoad]:
        """Yields each car with the charge that it will have when `slot` begins."""
        seen, day = self._memory.observations, (slot - SLOTS_PER_DAY, slot)
        for id_, car in self._cars.items():
            state, visits = self._states[id_], []
            if (visit := self._visit(id_)) and visit.departure_slot > slot:
                seconds = min(max(slot * SLOT_SECONDS - state.counted_until, 0), SLOT_SECONDS)
                gain = car.soc_gain((state.power_kw or 0) * seconds / 3600) * self._may_charge(id_)
                visits.append(replace(visit, soc=min(visit.soc + gain, 1)))
            history, plugged = (
                to_commands(each[id_].between(*day)) for each in (seen.released, seen.car_plugged)
            )
            # Equation (22) charges without a pause up to the minimum, so a full one means charging at once.
            at_once = on_arrival or not self.is_steered(id_, slot)
            yield CarLoad(replace(car, min_soc=1.0) if at_once else car, history, plugged, tuple(visits))

    def _record_slot(self, id_: str) -> None:
        """Records the slot, also for a car that is away: when it tends to come back is learned from that."""
        memory, is_here = self._memory, self._states[id_].arrival_slot is not None
        memory.put(f"car_plugged/{id_}", memory.slot, is_here)
        memory.put(f"released/{id_}", memory.slot, is_here and self._may_charge(id_))

    def _may_charge(self, id_: str) -> bool:
        return (self.schedule(id_) or RELEASE)[0] == RELEASE

    def _visit(self, id_: str) -> Visit | None:
        car, state = self._find(id_)
        if state.arrival_slot is None or state.departure_slot is None:
            return None
        soc = car.default_soc_arrival if state.soc is None else state.soc
        goal = car.default_soc_goal if state.soc_goal is None else state.soc_goal
        return Visit(state.arrival_slot, state.departure_slot, soc, goal)

    def _next_departure(self, car: Car, state: _State) -> int:
        now, timezone = self._memory.slot, self._memory.site.timezone
        if state.departure_slot is not None and state.departure_slot > now:
            return state.departure_slot
        days = wall_clock(np.array([now]), timezone)[0] // SLOTS_PER_DAY + np.arange(2)
        return int(
            next(s for s in day_grid(days, timezone)[:, parse_time_of_day(car.default_departure)] if s > now)
        )

    def _count_register(self, car: Car, state: _State, reading: Reading) -> None:
        register, now = state.register, self._memory.now
        if register.last and register.last.at > now:  # Our own clock was set back.
            register = state.register = Register()
        try:
            steps = register.add(reading, car.power_kw, state.counted_kwh, is_dated=now - reading.at >= 1)
        except ImplausibleStepError as error:
            self._intake.refuse(f"an energy step of {error.args[0]:g} from the charger of {car.id}")
            steps = []
        self._count(car, state, steps)
        if register.last is reading and state.arrival_slot is not None:
            state.counted_until = reading.at
            if steps and (hours := (reading.at - steps[0].start) / 3600) > 0:
                state.power_kw = min(max(steps[0].kwh, 0) / hours, POWER_MARGIN * car.power_kw)

    def _count(self, car: Car, state: _State, steps: list[Drawn]) -> None:
        """Add the energy to the battery, and spread it over the slots in which it was drawn."""
        gained_kwh = 0.0
        for start, stop, energy_kwh in (step for step in steps if step.kwh):
            state.counted_kwh += energy_kwh
            is_news = state.soc_at <= start
            gained_kwh += energy_kwh * (is_news or max(stop - state.soc_at, 0) / max(stop - start, 1))
            start = min(max(start, stop - 86_400), stop - 1)
            first, last = int(start // SLOT_SECONDS), math.ceil(stop / SLOT_SECONDS)
            shares = np.diff((np.arange(first, last + 1) * SLOT_SECONDS).clip(start, stop)) / (stop - start)
            so_far_kw = np.nan_to_num(self._memory.observations.car_kw[car.id].between(first, last))
            self._memory.put(
                f"car_kw/{car.id}", first, (so_far_kw + energy_kwh * shares / SLOT_HOURS).clip(0)
            )
        if gained_kwh and state.arrival_slot is not None:
            soc = car.default_soc_arrival if state.soc is None else state.soc
            state.soc = min(max(soc + car.soc_gain(gained_kwh), 0), 1)

    def _plausible(self, id_: str, what: str, value: float | None, low: float, high: float) -> float | None:
        if value is None or low <= value <= high:
            return value
        self._intake.refuse(f"{what} of {value:g} from the charger of {id_}")
        return None

    def _changed(self, id_: str, kind: str, text: str, by: str | None = None) -> None:
        self._store(id_)
        self._memory.event(kind, text, by, id_)
        self._memory.wants_plan = True

    def _store(self, id_: str) -> None:
        state = self._states[id_]
        self._memory.remember(f"car/{id_}", vars(state) | {"register": dict(vars(state.register))})

    def _find(self, id_: str) -> tuple[Car, _State]:
        if id_ not in self._cars:
            raise UnknownNameError(f"{self._memory.site.name} has no car {id_[:80]!r}")
        return self._cars[id_], self._states[id_]
