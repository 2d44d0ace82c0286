"""A recording, replayed through a broker and real firmware, and what its faults cost."""

import logging
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from central.drivers.mqtt.transport import BrokerAddress
from central.model.time import SLOT_HOURS, stamp
from central.schemes.scheme import Scheme
from hil.plant.audit import RuleEvent
from hil.plant.recording import Recording
from hil.rig.faults import Fault, Faults
from hil.rig.house import StandIns
from hil.rig.rig import Rig
from hil.sim.loop import Progress, run_loop
from hil.sim.run import Run, RunOptions, period_of
from hil.sim.scores import summarise
from shared.slots import SLOTS_PER_DAY
from shared.wire.report import ON_RIPPLE, ON_SCHEDULE

log = logging.getLogger(__name__)
Modes = Mapping[int, Mapping[str, str]]


def replay(
    recording: Recording,
    scheme: str | Scheme,
    options: RunOptions,
    faults: Faults | None = None,
    broker: BrokerAddress | None = None,
    progress: Progress | None = None,
    stand_ins: StandIns | None = None,
) -> Run:
    """Returns the run through a broker and real firmware.

    With no `broker`, on the embedded one. To cost any faults, it also simulates the run without them.
    """
    slots = period_of(recording, options).slots
    faults = faults or Faults()
    faults = replace(faults, faults=tuple(fault for fault in faults.faults if _falls_in(fault, slots)))
    passes = 2 if faults else 1

    def report_pass(index: int) -> Progress | None:
        return progress and (lambda done, total: progress(index * total + done, passes * total))

    with ExitStack() as stack:
        rig = Rig(stack, recording.site, faults, broker, options.seed, stand_ins)
        if not rig.interpreter.is_micropython:
            log.warning("no MicroPython was found, so the firmware runs on CPython")
        run = run_loop(recording, scheme, options, rig, report_pass(0))
    strays = off_plan(run)
    extras: dict[str, Any] = {
        "broker": rig.network.name,
        "interpreter": rig.interpreter.name,
        "boards": len(rig.houses),
        "messages": dict(rig.message_tally()),
        **delivery(run, strays, rig.modes),
    }
    if stand_ins:
        extras["houses_on_a_serial_port"] = ", ".join(stand_ins)
    if faults:
        unharmed = run_loop(recording, scheme, options, progress=report_pass(1))
        extras["mean_daily_peak_cut_without_faults_kw"] = summarise(unharmed)["mean_daily_peak_cut_kw"]
        extras["faults"] = [cost_of(fault, run, unharmed, strays, rig.modes) for fault in faults.faults]
    return replace(run, extras=run.extras | extras)


def _falls_in(fault: Fault, slots: range) -> bool:
    if not (inside := fault.start_slot in slots or fault.lasts_through(slots.start)):
        at, first, last = stamp(fault.start_slot), stamp(slots.start), stamp(slots.stop)
        log.warning("the %s at %s is left out: the run goes from %s to %s", fault.kind, at, first, last)
    return inside


def off_plan(run: Run) -> list[RuleEvent]:
    """Returns each command to a relay that differs from central's latest plan."""
    starts = [plan.start_slot for plan in run.plans]
    events = []
    for row, slot in enumerate(run.period.slots):
        index = bisect_right(starts, slot) - 1
        planned = run.plans[index].rest(slot) if index >= 0 else {}
        events += [
            RuleEvent(slot, device.id, "off_plan")
            for device in run.site.relay_devices
            if planned.get(device.id, "")[:1] != run.trace.commands[device.id][row]
        ]
    return events


def delivery(run: Run, strays: list[RuleEvent], modes: Modes) -> dict[str, Any]:
    """Returns the figures of delivery over the whole run, the warm-up included."""
    commands = max(len(run.period.slots) * len(run.site.relay_devices), 1)
    slots_by_mode = Counter(mode for boards in modes.values() for mode in boards.values())
    return {
        "commands_as_planned_percent": round(100 - 100 * len(strays) / commands, 3),
        "verifier_changes_percent": round(100 * len(run.interventions) / commands, 3),
        "board_hours_by_mode": {mode: slots * SLOT_HOURS for mode, slots in slots_by_mode.most_common()},
    }


def cost_of(fault: Fault, run: Run, unharmed: Run, strays: list[RuleEvent], modes: Modes) -> dict[str, Any]:
    """Returns a fault's cost during the fault and the day after it, since budgets and tanks remember that
    long.
    """
    slots = run.period.slots
    span = range(
        max(fault.start_slot, slots.start), min(fault.start_slot + fault.slots + SLOTS_PER_DAY, slots.stop)
    )
    rows = slice(span.start - slots.start, span.stop - slots.start)
    devices = {device.id for device in run.site.relay_devices if fault.hits(device.house)}
    seen = Counter(mode for slot in span for board, mode in modes[slot].items() if fault.hits(board))

    def count(events: list[RuleEvent]) -> int:
        return sum(event.slot in span and event.device in devices for event in events)

    def peak_kw(of: Run) -> float:
        return float(np.abs(of.trace.transformer_kw[rows]).max())

    return {
        "kind": fault.kind.value,
        "at": stamp(fault.start_slot),
        "hours": fault.slots * SLOT_HOURS,
        "board": fault.board,
        "peak_rise_kw": round(peak_kw(run) - peak_kw(unharmed), 3),
        "commands_off_plan": count(strays),
        "boards_on_ripple_h": seen[ON_RIPPLE] * SLOT_HOURS,
        "boards_released_h": (seen.total() - seen[ON_RIPPLE] - seen[ON_SCHEDULE]) * SLOT_HOURS,
        "verifier_changes": count(run.interventions),
        "blocks_cut_short": count(run.blocks_cut_short),
        "broken_rules": count(run.broken_rules),
    }
