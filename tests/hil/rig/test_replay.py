import json
import subprocess
import sys
from datetime import date

import pytest

from central.drivers.mqtt.brokers import Mosquitto, find_mosquitto
from central.model.errors import InputError
from central.model.time import day_start
from hil.plant.files.loader import write_recording
from hil.plant.synthetic.site import synthetic_recording
from hil.rig.faults import Fault, FaultKind, Faults, Noise
from hil.rig.replay import replay
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from tests.equations import broken_equations

RECORDING = synthetic_recording(houses=3, days=12)
SITE = RECORDING.site
OPTIONS = RunOptions(date(2025, 1, 14), 1, work=0.1)
START = day_start(date(2025, 1, 12), SITE.timezone)
EVERYTHING = Faults(
    (
        Fault(FaultKind.BLOCK_ALL, START + 2, 96),
        Fault(FaultKind.POWER_CUT, START + 5),
        Fault(FaultKind.POWER_CUT, START + 62),  # While the clock is a day off.
        Fault(FaultKind.POWER_CUT, START + 40, 6, "house-01"),
        Fault(FaultKind.CLOCK_JUMP, START + 60, 12, by_slots=96),
        Fault(FaultKind.CENTRAL_CRASH, START + 110, 10),
        Fault(FaultKind.BROKER_RESTART, START + 130, 2),
        Fault(FaultKind.CORRUPT_FLASH, START + 150, board="house-02"),
        Fault(FaultKind.OUTAGE, START + 160, 100, "house-03"),
    ),
    Noise(loss=0.1, delay=0.05, duplicate=0.05, reorder=0.05),
)
needs_mosquitto = pytest.mark.skipif(not find_mosquitto(), reason="Mosquitto is not installed")


def broken(run, device):
    """The equations, from the second day on, since they need a day of history."""
    commands = run.trace.commands[device.id]
    return broken_equations(device.contract.limits(), commands[:96], commands[96:])


@pytest.mark.parametrize("scheme", ["l2", "adaptive"])
def test_without_faults_it_applies_what_the_simulator_does(scheme):
    run = replay(RECORDING, scheme, OPTIONS)
    assert run.trace.commands == run_loop(RECORDING, scheme, OPTIONS).trace.commands
    assert "0" in run.trace.commands["hp-01"] and not run.interventions
    assert run.extras["board_hours_by_mode"] == {"schedule": 3 * 72}


def test_after_a_30_hour_outage_the_boards_are_on_ripple_and_then_return_to_the_plan():
    run = replay(RECORDING, "none", OPTIONS, Faults((Fault(FaultKind.OUTAGE, START + 64, 120),)))
    for device in SITE.relay_devices:
        ripple = device.ripple_wishes(SITE.timezone, START + 156, START + 184)
        assert run.trace.commands[device.id][60:] == "1" * 96 + ripple + "1" * 104 and not broken(run, device)
    assert run.extras["faults"][0]["boards_on_ripple_h"] == 3 * 7 and not run.broken_rules


def test_after_a_power_cut_in_a_30_hour_crash_of_central_the_boards_are_on_ripple_within_two_slots():
    back = START + 64 + 30
    faults = Fault(FaultKind.CENTRAL_CRASH, START + 64, 120), Fault(FaultKind.POWER_CUT, back - 4, 4)
    run = replay(RECORDING, "none", OPTIONS, Faults(faults))
    for device in SITE.relay_devices:
        ripple = device.ripple_wishes(SITE.timezone, back + 2, START + 184)
        assert run.trace.commands[device.id][back + 2 - START : 184] == ripple and not broken(run, device)
    assert run.extras["faults"][1]["boards_on_ripple_h"] >= 3 * (184 - 96) / 4 and not run.broken_rules


def test_resending_makes_good_a_tenth_of_messages_lost():
    extras = replay(RECORDING, "l2", OPTIONS, Faults(noise=Noise(loss=0.1))).extras
    assert extras["messages"]["lost"] / extras["messages"]["sent"] == pytest.approx(0.1, abs=0.02)
    assert extras["commands_as_planned_percent"] >= 99 and extras["verifier_changes_percent"] < 1


@needs_mosquitto
def test_every_fault_at_once_breaks_no_rule_on_either_broker():
    with Mosquitto() as broker:
        run = replay(RECORDING, "ripple", OPTIONS, EVERYTHING, broker.address)
    assert not run.broken_rules and run.blocks_cut_short and run.interventions
    for device in SITE.relay_devices:
        commands = run.trace.commands[device.id]
        assert {equation for _, equation in broken(run, device)} <= {5}
        assert commands[-8:] == run.baseline.commands[device.id][-8:]
    costs = {cost["kind"]: cost for cost in run.extras["faults"]}
    assert costs["block_all"]["verifier_changes"] > 100 and costs["power_cut"]["boards_released_h"] >= 1.5
    assert costs["outage"]["boards_on_ripple_h"] > 0 and costs["corrupt_flash"]["boards_released_h"] > 0
    assert replay(RECORDING, "ripple", OPTIONS, EVERYTHING).trace.commands == run.trace.commands


def test_a_clock_that_jumps_shifts_the_schedule_but_keeps_the_contract():
    run = replay(
        RECORDING, "ripple", OPTIONS, Faults((Fault(FaultKind.CLOCK_JUMP, START + 96, 96, by_slots=12),))
    )
    assert run.extras["faults"][0]["commands_off_plan"] > 20
    assert not any(broken(run, device) for device in SITE.relay_devices)


@needs_mosquitto
def test_a_broker_that_is_not_there_is_bad_input():
    with Mosquitto() as broker:
        broker.stop()
        with pytest.raises(InputError, match="cannot be reached"):
            replay(RECORDING, "none", OPTIONS, broker=broker.address)


def test_the_command_writes_a_run_folder_with_each_fault_s_cost(tmp_path):
    (tmp_path / "site").mkdir()
    write_recording(RECORDING, tmp_path / "site")
    (tmp_path / "faults.toml").write_text(
        '[[fault]]\nkind = "power_cut"\nat = 2025-01-14T10:30:00Z\nhours = 1\n'
        '[[fault]]\nkind = "central_crash"\nat = 2020-01-01T00:00:00Z\n'
    )
    words = "replay site --scheme ripple --from 2025-01-14 --days 1 --out run --faults faults.toml"
    command = [sys.executable, "-m", "unripple", *words.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "central_crash at 2020-01-01T00:00:00Z is left out" in done.stderr
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert (summary["broken_rules"], summary["blocks_cut_short"], len(summary["faults"])) == (0, 1, 1)
    assert "power cut" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
