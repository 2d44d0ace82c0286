"""One device's best response to what its power would cost in each slot."""

from central.model.series import Floats
from central.solve.kernels.blocks import cheapest_blocks
from central.solve.kernels.diagram import cheapest_path
from central.solve.kernels.layout import (
    AWAY,
    CAR,
    DIAGRAM,
    ENDS,
    NEVER,
    URGENT,
    Commands,
    Nodes,
    Record,
    Records,
    T,
    inner,
    kernel,
)


@inner
def respond(device: Record, nodes: Nodes, work: Record, max_passes: int) -> float:
    """Finds the cheapest schedule, and returns its cost.

    It works from `work.full_cost` and `work.idle_cost` to `work.commands` and `work.power_kw`.
    Returns how much cheaper a schedule might be, which is 0 unless the passes ran out.
    """
    slack = 0.0
    if device.kernel == CAR:
        cheapest_charging(device, work)
    else:
        _price_switches(device, work)
        for slot in range(device.first):
            work.commands[slot] = device.settled[slot]
        if device.kernel == DIAGRAM:
            cheapest_path(device, nodes, work)
        else:
            slack = cheapest_blocks(device, work, max_passes)
    age = device.release_age
    for slot in range(T):  # (27), (29), (30), (34)
        level_kw = device.full_kw[slot] if age < device.run_slots else device.idle_kw[slot]
        work.power_kw[slot] = level_kw * work.commands[slot]
        age = (age + 1) * work.commands[slot]
    return slack


@inner
def _price_switches(device: Record, work: Record) -> None:
    """Fills in the prices of switches.

    A schedule's cost, up to a constant, is a sum over the slots at which its blocks start and end.
    """
    cost = work.switch_cost
    rest = run = cost[T] = cost[ENDS + T] = 0.0
    for slot in range(T - 1, -1, -1):
        rest += work.idle_cost[slot]
        run += work.full_cost[slot] - work.idle_cost[slot]
        stop = slot + device.run_slots
        if stop < T:
            run -= work.full_cost[stop] - work.idle_cost[stop]
        cost[slot], cost[ENDS + slot] = -rest, rest + run


@kernel
def respond_to_prices(
    devices: Records,
    nodes: Nodes,
    scratch: Records,
    per_kw: Floats,
    per_release: Floats,
    max_passes: int,
    commands: Commands,
    power_kw: Floats,
) -> float:
    """Finds each device's cheapest schedule. Prices have one row for all devices, or a row for each."""
    work, slack = scratch[0], 0.0
    for index in range(len(devices)):
        device, price, fee = (
            devices[index],
            per_kw[index % len(per_kw)],
            per_release[index % len(per_release)],
        )
        for slot in range(T):
            work.full_cost[slot] = price[slot] * device.full_kw[slot] + fee[slot]
            work.idle_cost[slot] = price[slot] * device.idle_kw[slot] + fee[slot]
        slack += respond(device, nodes, work, max_passes)
        for slot in range(T):
            commands[index, slot], power_kw[index, slot] = work.commands[slot], work.power_kw[slot]
    return slack


@inner
def cheapest_charging(car: Record, work: Record) -> None:
    # table[t, starts, u, charged] is the cost of the slots after t, given the state in which t ends.
    table, most_starts = work.car_cost, car.cap[T - 1]
    following = T
    for slot in range(T - 1, -1, -1):
        if car.presence[slot] == AWAY:
            continue
        low, high = car.least[slot], car.most[slot]
        for starts in range(most_starts + 1):
            for charging in range(2):
                row = table[slot, starts, charging]
                for charged in range(max(0, low - 1), high + 2):
                    row[charged] = NEVER
                for charged in range(low, high + 1):
                    if following < T:
                        so_far = 0 if car.is_last[slot] else charged
                        paused, charges, _ = _options(car, work, following, starts, charging, so_far)
                        row[charged] = min(paused, charges)
                    elif charging or starts < most_starts or charged >= car.needs_start_below:
                        row[charged] = 0.0
        following = slot
    starts = charging = charged = 0
    for slot in range(T):
        if car.presence[slot] == AWAY:
            work.commands[slot] = 0
            continue
        paused, charges, starts_after = _options(car, work, slot, starts, charging, charged)
        charging = 1 if charges <= paused else 0
        work.commands[slot] = charging
        starts = starts_after if charging else starts
        charged = 0 if car.is_last[slot] else charged + charging


@inner
def _options(
    car: Record, work: Record, slot: int, starts: int, was_charging: int, charged: int
) -> tuple[float, float, int]:
    """Returns the cost to go if the car pauses in `slot` and if it charges, and its starts if it charges."""
    paused = NEVER if car.presence[slot] == URGENT else work.car_cost[slot, starts, 0, charged]
    if not was_charging and not car.is_free[slot]:  # (26)
        starts += 1
        if starts > car.cap[slot]:  # (25)
            return paused, NEVER, starts
    return paused, work.idle_cost[slot] + work.car_cost[slot, starts, 1, charged + 1], starts
