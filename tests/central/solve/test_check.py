import subprocess
import sys

import pytest

from shared.contract import Contract
from tests.central.solve.cases import FREE, PUMP, car, faults_of, heater_load, problem_of, pump_load

PUMP_LOAD = pump_load("pump", 3.0, PUMP, FREE)
THREE_STARTS = "0" * 10 + "10" * 3 + "0" * 80


def faults(device, beginning, rest):
    return "; ".join(faults_of(problem_of(device), {device.id: beginning.ljust(96, rest)}))


@pytest.mark.parametrize(
    ("device", "beginning", "rest", "fault"),
    [
        (PUMP_LOAD, "0" * 9, "1", "slot 8 breaks the contract's rule max_block"),
        (PUMP_LOAD, "1" * 97, "1", "96 commands"),
        (PUMP_LOAD, "2", "1", "each 0 or 1"),
        (pump_load("pump", 3.0, PUMP, FREE, fixed="11"), "10000", "1", "first 2 slots, which are fixed"),
        (heater_load("heater", 3.0, Contract(64), FREE), "0" * 65, "1", "daily_budget"),
        (car((0, 4, 0.6, 0.7)), "11001", "0", "slot 4, while unplugged"),
        (car((0, 9, 0.6, 0.8)), "111", "0", "1 slots of charging short"),
        (car((0, 97, 0.6, 0.8)), "11", "0", "1 slots of charging short"),
        (car((0, 9, 0.4, 0.6)), "10111", "0", "pauses in slot 1"),
        (car((0, 20, 0.6, 0.8)), "01010101", "0", "slot 7 makes more than 3 starts"),
        (car((-95, 30, 0.6, 0.7), history=THREE_STARTS), "0" * 9 + "11", "0", "slot 9 makes more"),
        (car((-95, 12, 0.6, 0.9), history=THREE_STARTS), "", "0", "2 slots of charging short"),
    ],
)
def test_each_broken_promise_is_named(device, beginning, rest, fault):
    assert fault in faults(device, beginning, rest)


@pytest.mark.parametrize(
    ("device", "beginning", "rest"),
    [
        (heater_load("heater", 3.0, Contract(64), FREE), "0101", "1"),
        (car((0, 20, 0.6, 0.8)), "1010101", "0"),
        (car((0, 20, 0.6, 0.8)), "1" * 20, "0"),
        (car((0, 2, 0.1, 0.8)), "11", "0"),
        (car((0, 100, 0.6, 0.8)), "", "0"),
        (car((-95, 12, 0.3, 0.9), history=THREE_STARTS), "0" * 10 + "11", "0"),
        (car(), "", "0"),
    ],
)
def test_what_keeps_the_promises_passes(device, beginning, rest):
    assert faults(device, beginning, rest) == ""


def test_missing_and_unknown_devices():
    found = faults_of(problem_of(PUMP_LOAD), {"other": FREE})
    assert found == ["other: there is no such device", "pump has no schedule"]


def test_it_imports_no_solver():
    code = "import sys, central.devices.registry; sys.exit(bool({'numba', 'ortools'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
