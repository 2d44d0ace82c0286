import json

import pytest
from typer.testing import CliRunner

from central.devices.car import Visit
from central.model.errors import InputError
from central.solve.problem_file import load_problem
from shared.contract import Contract
from unripple.cli import build_app

START_SLOT = 19_011 * 96  # 2022-01-19
PUMP = {"id": "pump", "kind": "heat_pump", "power_kw": 4, "max_block_h": 1.5, "history": "1" * 96}
CAR = {
    "id": "car",
    "kind": "ev",
    "power_kw": 8,
    "battery_kwh": 40,
    "efficiency": 1,
    "arrival": "2022-01-19T00:50:00+01:00",
    "departure": "2022-01-19T01:10:00Z",
    "soc": 0.3,
    "soc_goal": 0.9,
}


@pytest.fixture
def write(tmp_path):
    def write(encoding="utf-8", **changes):
        problem = {
            "start": "2022-01-19T00:00:00Z",
            "reference_kw": 10,
            "inflexible_kw": [10] * 90 + [20] * 6,
            "heat_pump_duty": [0.5] * 96,
            "devices": [PUMP, CAR],
        }
        path = tmp_path / "problem.json"
        path.write_text(json.dumps(problem | changes), encoding=encoding)
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_problem_is_read(write, encoding):
    problem = load_problem(write(encoding, Scheme="L1-Pilot"))
    pump, car = problem.devices
    assert (problem.start_slot, problem.formulation) == (START_SLOT, "l1-pilot")
    assert pump.contract == Contract(16, 4, 6, 8)
    assert car.visits == (Visit(problem.start_slot, problem.start_slot + 4, 0.3, 0.9),)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inflexible_kw": [1] * 95}, "inflexible_kw: .*96"),
        ({"heat_pump_duty": [50] * 96}, "heat_pump_duty 1: .*50"),
        ({"start": "2022-01-19T00:05:00Z"}, "start: .*quarter-hour"),
        ({"start": "2022-01-19T00:00:00"}, "start: .*timezone"),
        ({"scheme": "ripple"}, "scheme: "),
        ({"version": 2}, "version: "),
        ({"devices": [PUMP, PUMP]}, "2 devices are named 'pump'"),
        ({"devices": [PUMP | {"history": "11x"}]}, r"devices 1 \(pump\), history: character 3 is 'x'"),
        ({"devices": [PUMP | {"soc": 0.5}]}, "heat_pump has no soc"),
        ({"devices": [PUMP | {"min_block_h": 2}]}, "shortest block is longer"),
        ({"devices": [CAR | {"soc": None}]}, "soc is missing"),
        ({"devices": [CAR | {"departure": "2022-01-01T00:00:00Z"}]}, "before the arrival"),
    ],
)
def test_a_mistake_is_named_with_its_place(write, changes, message):
    with pytest.raises(InputError, match=rf"problem\.json: .*{message}"):
        load_problem(write(**changes))


@pytest.mark.parametrize("solver", ["auto", "literal"])
def test_the_command_prints_the_answer(write, solver):
    options = ["--solver", solver, "--objective", "peak", "--cap-kw", "19"]
    answer = json.loads(CliRunner().invoke(build_app(), ["plan", str(write()), *options]).stdout)
    assert answer["objective"] == 20
    assert answer["bound"] == pytest.approx(20 - answer["gap_kw"])
    assert answer["gap_percent"] < 0.1
    assert answer["schedules"]["pump"].endswith("000000")
    assert "it leaves too soon" in answer["notes"][0]
    assert "passes the cap of 19 kW" in answer["notes"][1]


@pytest.mark.parametrize("option", ["--seconds", "--effort", "--cap-kw"])
@pytest.mark.parametrize("value", ["0", "nan", "inf"])
def test_the_command_refuses_absurd_options(write, option, value):
    with pytest.raises(InputError, match=f"{option}: {value} is out of range"):
        CliRunner().invoke(build_app(), ["plan", str(write()), option, value], catch_exceptions=False)
