"""Small problems, strategies that draw them, and brute force."""

from functools import partial

import numpy as np
from hypothesis import strategies as st

from central.devices.car import Car, CarLoad, Visit
from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.model.device import check_schedules
from central.model.relay import RelayLoad
from central.solve.problem import Problem
from shared.contract import Contract
from shared.verifier import verify, verify_schedule

START = 1_824_000
PUMP = Contract(16, 4, 8, 8)
FREE, BLOCKED = "1" * 96, "0" * 96
RIPPLE = "0" * 40 + "1" * 18 + "0" * 38


def relay_load(kind, name, power_kw, contract, history, fixed=""):
    return RelayLoad(kind(name, "house", power_kw, contract), history, fixed)


pump_load, heater_load = partial(relay_load, HeatPump), partial(relay_load, WaterHeater)


def faults_of(problem, schedules):
    return check_schedules(problem.devices, schedules, problem.start_slot)


def problem_of(*devices, seed=0, **changes):
    random = np.random.default_rng(seed)
    load_kw = 10 * np.sin(np.arange(96) / random.uniform(3, 15) + seed) + random.normal(0, 3, 96)
    fields = {
        "inflexible_kw": load_kw.round(2),
        "reference_kw": 3.0,
        "heat_pump_duty": random.random(96).round(2),
    }
    return Problem(start_slot=START, devices=devices, **(fields | changes))


def car(*visits, history=BLOCKED, plugged=FREE, starts=3, name="car"):
    """A slot charges 5 %. A visit is (arrival, departure, soc, goal), from the plan's start."""
    stays = tuple(Visit(START + arrival, START + departure, *socs) for arrival, departure, *socs in visits)
    return CarLoad(Car(name, "house", 8.0, 40.0, 1.0, 0.5, starts), history, plugged, stays)


@st.composite
def commands(draw, length=96, longest_run=45):
    text, command = "", draw(st.integers(0, 1))
    while len(text) < length:
        text, command = str(command) * draw(st.integers(1, longest_run)) + text, 1 - command
    return text[len(text) - length :]


@st.composite
def contracts(draw, lengths=(1, 12), spread=10):
    shortest = draw(st.integers(*lengths))
    longest = min(95, shortest + draw(st.integers(0, spread)))
    return Contract(draw(st.integers(0, 95)), shortest, longest, draw(st.integers(*lengths)))


@st.composite
def histories(draw, contract):
    """Legal, illegal or short."""
    wishes = draw(commands(longest_run=draw(st.sampled_from([6, 45, 96]))))
    legal = verify_schedule(contract, FREE, wishes)[0]
    return draw(st.sampled_from([legal, legal, wishes, FREE, wishes[: draw(st.integers(0, 95))]]))


@st.composite
def relays(draw, fixed_slots, contracts=contracts(), kinds=(HeatPump, WaterHeater), name="relay"):  # noqa: B008
    kind, contract = draw(st.sampled_from(kinds)), draw(contracts)
    if kind is WaterHeater and draw(st.integers(0, 3)):
        contract = Contract(draw(st.one_of(st.integers(56, 80), st.integers(0, 95))))
    fixed = draw(commands(draw(fixed_slots)))
    return relay_load(kind, name, float(draw(st.integers(1, 9))), contract, draw(histories(contract)), fixed)


@st.composite
def cars(draw, longest_stay, name="car"):
    visits, arrival = [], draw(st.sampled_from([-20, -3, 0, 0, 5, 88]))
    for _ in range(draw(st.integers(1, 2))):
        departure = max(arrival, 0) + draw(st.integers(1, longest_stay))
        soc = draw(st.sampled_from([0.3, 0.43, 0.5, 0.7]))
        visits.append((arrival, departure, soc, soc + draw(st.integers(-2, 30)) / 100))
        arrival = departure + draw(st.sampled_from([0, 3, 80]))
    history = draw(commands(longest_run=draw(st.sampled_from([8, 96]))))
    plugged = draw(st.sampled_from([FREE, draw(commands())]))
    return car(*visits, history=history, plugged=plugged, starts=draw(st.integers(0, 3)), name=name)


def every_schedule(load, formulation):
    """By asking the verifier about both commands in every slot."""
    shape = load.device.shape(formulation, 1.0)
    history = load.history.rjust(96, "0")
    unfinished = [history + verify_schedule(load.contract, history, load.fixed)[0]]
    while unfinished:
        past = unfinished.pop()
        if len(past) == 192:
            yield past[96:]
            continue
        options = {verify(shape.limits, past, wish)[0] for wish in "01"}
        is_overdue = shape.max_release_slots and "0" not in past[-shape.max_release_slots :]
        if verify(load.contract, past, "1")[0] == "0" or (is_overdue and "0" in options):
            options = {"0"}
        unfinished += [past + command for command in sorted(options)]
