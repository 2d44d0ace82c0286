"""Weeks of zurich through Mosquitto and real firmware: python -m benchmarks.replay DATA [CASE...]."""

import argparse
from datetime import UTC, date, datetime
from pathlib import Path
from time import monotonic

from central.drivers.mqtt.brokers import Mosquitto
from central.model.time import slot_of
from hil.plant.files.loader import load_recording
from hil.rig.faults import Fault, FaultKind, Faults, Noise
from hil.rig.replay import replay
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise

WINTER, SUMMER = date(2022, 1, 18), date(2022, 8, 29)
LOSS = Noise(loss=0.1)


def january(day: int, hour: int) -> int:
    return slot_of(datetime(2022, 1, day, hour, tzinfo=UTC))


EVERY_FAULT = (
    Fault(FaultKind.POWER_CUT, january(18, 11)),
    Fault(FaultKind.POWER_CUT, january(18, 17), 8),
    Fault(FaultKind.CENTRAL_CRASH, january(19, 9), 12),
    Fault(FaultKind.BROKER_RESTART, january(19, 20), 1),
    Fault(FaultKind.OUTAGE, january(20, 6), 120),
    Fault(FaultKind.BLOCK_ALL, january(22, 0), 96),
    Fault(FaultKind.POWER_CUT, january(22, 1)),
    Fault(FaultKind.CLOCK_JUMP, january(23, 12), 16, by_slots=96),
    Fault(FaultKind.CORRUPT_FLASH, january(24, 3), board="house-03"),
)
CASES = {
    "winter": (WINTER, Faults()),
    "summer": (SUMMER, Faults()),
    "loss": (WINTER, Faults(noise=LOSS)),
    "faults": (WINTER, Faults(EVERY_FAULT, LOSS)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data")
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; all when left out")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    recording = load_recording(arguments.data / "sites" / "zurich")

    print(
        "| case | peak cut | rules broken | cut short | cars short | as planned | verifier changed | time |"
    )
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: | --- |")
    for name in arguments.cases or CASES:
        first_day, faults = CASES[name]
        options, began = RunOptions(first_day, 7), monotonic()
        with Mosquitto() as broker:
            run = replay(recording, "l2", options, faults, broker.address)
        figures, took_s = summarise(run), monotonic() - began
        time = f"{took_s:.0f} s"
        if not faults:
            began = monotonic()
            same = run_loop(recording, "l2", options).trace.commands == run.trace.commands
            ratio = took_s / (monotonic() - began)
            time += f", {ratio:.1f} × `simulate`, with {'the same' if same else 'OTHER'} commands"
        print(
            f"| {name} | {figures['mean_daily_peak_cut_kw']:.1f} kW | {figures['broken_rules']} "
            f"| {figures['blocks_cut_short']} | {figures['cars_short']} "
            f"| {figures['commands_as_planned_percent']:.2f} % | {figures['verifier_changes_percent']:.2f} % "
            f"| {time} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
