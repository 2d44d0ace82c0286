"""A problem's devices, ready to answer prices with their exact cheapest valid schedules."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from central.devices.car import Car, Needs
from central.model.relay import RelayLoad
from central.model.series import Floats, run_length, to_array, to_commands
from central.solve.kernels.diagram import TABLE_SIZE, build_diagram
from central.solve.kernels.layout import (
    BLOCKS,
    CAR,
    DEVICE,
    DIAGRAM,
    MAX_NODES,
    OPTIONAL,
    SCRATCH,
    URGENT,
    Commands,
    Record,
    T,
)
from central.solve.kernels.response import respond_to_prices
from central.solve.problem import Problem, by_record
from shared.commands import BLOCK, RELEASE, last_day
from shared.slots import SLOTS_PER_DAY

EXACT = T * T
"""More passes than any device needs."""


@dataclass(frozen=True, eq=False)
class Responses:
    """A row for each device."""

    commands: Commands
    power_kw: Floats
    slack: float = 0.0
    """How much less the cheapest schedules might cost in all, if the passes were limited."""

    def copy(self) -> "Responses":
        return Responses(self.commands.copy(), self.power_kw.copy(), self.slack)


class Responder:
    """It has scratch memory of its own, so each thread needs its own responder."""

    def __init__(self, problem: Problem) -> None:
        self.ids = [device.id for device in problem.devices]
        self.records = np.zeros(len(self.ids), DEVICE)
        self.scratch = np.empty(1, SCRATCH)
        records, (relays, cars) = dict(zip(self.ids, self.records, strict=True)), by_record(problem.devices)
        for relay in relays:
            describe_relay(records[relay.id], relay, problem)
        for car in cars:
            describe_car(records[car.id], car.device, car.needs(problem.start_slot))
        self.nodes = self._build_diagrams()

    def cheapest(self, per_kw: Floats, per_release: Floats | None = None, passes: int = EXACT) -> Responses:
        """Returns every device's cheapest schedule, at a price per kW and a fee per released slot.

        Each is 96 numbers, or a row of them for each device.
        """
        return self._respond(slice(None), per_kw, per_release, passes)

    def cheapest_for(self, index: int, per_kw: Floats, per_release: Floats | None = None) -> str:
        """Returns one device's cheapest schedule. With a fee alone, the power model plays no part."""
        return to_commands(self._respond(slice(index, index + 1), per_kw, per_release, EXACT).commands[0])

    def nearest(self, schedules: Mapping[str, str], per_kw: Floats | None = None) -> Responses:
        """Returns the valid schedules that differ from these in the fewest slots.

        The price settles the rest.
        """
        fees = np.zeros((len(self.ids), T))
        for fee, name in zip(fees, self.ids, strict=True):
            wishes = to_array(schedules.get(name, ""))[:T]
            fee[: len(wishes)] = 1.0 - 2.0 * wishes
        price = np.zeros(T) if per_kw is None else per_kw
        dearest = np.abs(price).sum() * np.abs(self.records["full_kw"]).max(initial=0.0)
        return self.cheapest(price / (1 + 2 * dearest), fees)

    def schedules(self, responses: Responses) -> dict[str, str]:
        return {name: to_commands(row) for name, row in zip(self.ids, responses.commands, strict=True)}

    def _respond(self, which: slice, per_kw: Floats, per_release: Floats | None, passes: int) -> Responses:
        records = self.records[which]
        commands, power_kw = np.empty((len(records), T), np.uint8), np.empty((len(records), T))
        prices = _rows(per_kw), _rows(np.zeros(T) if per_release is None else per_release)
        slack = respond_to_prices(records, self.nodes, self.scratch, *prices, passes, commands, power_kw)
        return Responses(commands, power_kw, slack)

    def _build_diagrams(self) -> np.ndarray:
        nodes, table = np.zeros((MAX_NODES, 3), np.uint16), np.empty(TABLE_SIZE, np.uint16)
        diagrams, total = [nodes[:0]], 0
        for index in np.flatnonzero(self.records["kernel"] == DIAGRAM):
            table[:] = 0
            count = build_diagram(self.records, int(index), nodes, table)
            record = self.records[index]
            if not count:  # Too many schedules to list: plan it without a longest release.
                record["kernel"] = BLOCKS
            record["node_start"], record["node_stop"] = total, total + count
            diagrams.append(nodes[:count].copy())
            total += count
        return np.concatenate(diagrams)


def _rows(prices: Floats) -> Floats:
    rows = np.array(prices, dtype=np.float64, order="C", ndmin=2)
    if rows.shape[1] != T or not np.isfinite(rows).all():
        raise ValueError(f"prices are {T} finite numbers, or rows of them")
    return rows


def describe_relay(record: Record, load: RelayLoad, problem: Problem) -> None:
    shape, settled = load.device.shape(problem.formulation, problem.heat_pump_duty), load.settled_commands()
    budget, min_block, max_block, min_release = shape.limits.limits()
    history, first = last_day(load.history), len(settled)
    day = last_day(history + settled)
    record["kernel"] = BLOCKS if shape.max_release_slots is None else DIAGRAM
    record["full_kw"] = load.device.power_kw * shape.full_share
    record["idle_kw"] = record["full_kw"] * shape.idle_share
    record["run_slots"], record["release_age"] = shape.run_slots, run_length(history, RELEASE)
    record["first"], record["settled"][:first] = first, to_array(settled)
    record["min_block"], record["max_block"], record["min_release"] = min_block, max_block, min_release
    record["max_release"] = shape.max_release_slots or 2 * T
    record["needs_room"] = problem.formulation != "l1-pilot"
    # The horizon is no longer than the rolling day, so the budget is a cap on each prefix of the plan.
    cap = record["cap"]
    cap[:] = budget
    cap[first : first + SLOTS_PER_DAY] -= day.count(BLOCK) - np.cumsum(1 - to_array(day), dtype=np.int16)
    record["is_blocked"] = day[-1] == BLOCK
    age = run_length(day, day[-1])
    if day[-1] == BLOCK:
        # As in the verifier, the release wins where the history sets two rules against each other.
        latest = first
        if BLOCK + RELEASE not in day[-min_release:]:
            slots = max(0, min(T - first, max_block - age))
            latest += int(np.count_nonzero(np.arange(slots) < cap[first : first + slots]))
        earliest = min(latest, first + max(0, min_block - age))
    else:
        earliest = min(T, first + max(0, min_release - age))
        latest = min(T, max(earliest, first + record["max_release"] - age))
    record["earliest"], record["latest"] = earliest, latest


def describe_car(record: Record, car: Car, needs: Needs) -> None:
    record["kernel"] = CAR
    record["full_kw"] = record["idle_kw"] = car.power_kw
    record["cap"][:T] = [min(cap, T // 2) for cap in needs.start_caps]
    for stay in needs.windows:
        slots, length = slice(stay.first, stay.stop), stay.stop - stay.first
        record["presence"][slots] = OPTIONAL
        record["presence"][slots][: stay.urgent_slots] = URGENT
        record["is_free"][stay.first] = stay.first_is_free
        record["is_last"][stay.stop - 1] = True
        record["least"][slots] = np.maximum(0, stay.least_slots - np.arange(length)[::-1])
        record["most"][slots] = np.minimum(min(stay.goal_slots, T), np.arange(1, length + 1))
        record["needs_start_below"] = min(stay.goal_slots, T + 1)
