"""The cheapest schedule under equations (1) to (6): a dynamic programme over (slots blocked, slot).

Equation (6) looks back from a block at the horizon's end into the plan's first slots, which that state has
forgotten. So schedules are grouped by their head: where the running block ends, and where the next starts.
One pass that assumes the kindest head bounds them all, and further passes settle the heads that could win.
"""

from central.solve.kernels.layout import ENDS, NEVER, Record, T, inner


@inner
def cheapest_blocks(device: Record, work: Record, max_passes: int) -> float:
    """Write a valid schedule to `work.commands`. Return how much cheaper one might be: 0 if it is exact."""
    heads = _list_heads(device, work)
    for slot in range(T + 1):
        work.early[slot] = 0
    for head in range(heads):
        for slot in range(device.min_block):
            work.early[slot] = max(work.early[slot], _blocked_before(device, work, head, slot))
    best, chosen, passes = NEVER, -1, 0
    while True:
        _fill_tables(device, work)
        passes += 1
        if chosen >= 0 and _head_cost(device, work, chosen) < best:
            best = _head_cost(device, work, chosen)
            _trace(device, work, chosen)
        lowest = 0
        for head in range(heads):
            # This pass bounds each head that blocks no more, early on, than the one that it assumed.
            if chosen < 0 or (
                min(work.head_end[head], device.min_block) <= work.head_end[chosen]
                and work.head_next[head] >= work.head_next[chosen]
            ):
                work.head_bound[head] = max(work.head_bound[head], _head_cost(device, work, head))
            if work.head_bound[head] < work.head_bound[lowest]:
                lowest = head
        if chosen < 0 and _trace(device, work, lowest):
            return 0.0
        if best <= work.head_bound[lowest] + 1e-9 * abs(best) or (passes >= max_passes and best < NEVER / 2):
            return max(0.0, best - work.head_bound[lowest])
        chosen = lowest
        for slot in range(device.min_block):
            work.early[slot] = _blocked_before(device, work, chosen, slot)


@inner
def _list_heads(device: Record, work: Record) -> int:
    """A head's next block starts at `head_next`; T stands for any slot that equation (6) never forgets."""
    count = 0
    first_end = device.earliest if device.is_blocked else device.first
    last_end = device.latest if device.is_blocked else device.first
    for end in range(first_end, last_end + 1):
        for start in range(_free_from(device, end), device.min_block - 1):
            if end - device.first + device.min_block <= device.cap[start + device.min_block - 1] or (
                start + device.min_block > T
            ):
                work.head_end[count], work.head_next[count], work.head_bound[count] = end, start, -NEVER
                count += 1
        work.head_end[count], work.head_next[count], work.head_bound[count] = end, T, -NEVER
        count += 1
    return count


@inner
def _free_from(device: Record, end: int) -> int:
    return min(end + device.min_release, T) if device.is_blocked else device.earliest


@inner
def _blocked_before(device: Record, work: Record, head: int, slot: int) -> int:
    return max(0, min(slot, work.head_end[head]) - device.first) + max(0, slot - work.head_next[head])


@inner
def _head_cost(device: Record, work: Record, head: int) -> float:
    end, start = work.head_end[head], work.head_next[head]
    cost = work.switch_cost[ENDS + end] if device.is_blocked else 0.0
    if start < T:
        return cost + work.starting[end - device.first, start]
    return cost + work.free[end - device.first, max(_free_from(device, end), device.min_block - 1)]


@inner
def _fill_tables(device: Record, work: Record) -> None:
    """Fills in the cost to go, with so many slots blocked: if free to block, on starting a block, on ending
    one.
    """
    shortest, most, cost = device.min_block, max(0, device.cap[T - 1]), work.switch_cost
    head_low = device.earliest - device.first if device.is_blocked else 0
    head_high = device.latest - device.first if device.is_blocked else 0
    soonest = T + 1
    for blocked in range(min(most, T - device.first), -1, -1):
        # The first slot by which the budget allows so many.
        while soonest > device.first + blocked and (blocked == 0 or device.cap[soonest - 2] >= blocked):
            soonest -= 1
        work.soonest[blocked] = soonest
        if blocked < head_low or head_high < blocked < head_low + shortest:
            continue
        starting, free, ending = work.starting[blocked], work.free[blocked], work.ending[blocked]
        for slot in range(T + 1):
            starting[slot] = NEVER
        for length in range(shortest, min(device.max_block, min(most, T - device.first) - blocked) + 1):
            low = max(soonest, work.soonest[blocked + length] - length)
            target, source = starting[low:], work.ending[blocked + length][low + length :]
            for index in range(len(source)):
                target[index] = min(target[index], source[index])
        for slot in range(max(soonest, T - shortest + 1), T):
            if _tail_fits(device, blocked, slot, work.early[slot + shortest - T]):
                starting[slot] = cost[ENDS + T]
        running = free[T] = 0.0
        for slot in range(T - 1, soonest - 1, -1):
            starting[slot] += cost[slot]
            running = free[slot] = min(running, starting[slot])
        last = max(soonest, T - device.min_release)
        target, source, ends = (
            ending[soonest:last],
            free[soonest + device.min_release :],
            cost[ENDS + soonest :],
        )
        for index in range(len(target)):
            target[index] = ends[index] + source[index]
        for slot in range(last, T + 1):
            ending[slot] = cost[ENDS + slot]


@inner
def _tail_fits(device: Record, blocked: int, start: int, forgotten: int) -> bool:
    """Returns whether a block may start that the horizon cuts short, by equation (6), or else (1) alone."""
    if device.needs_room:
        return blocked - forgotten + device.min_block <= device.cap[start + device.min_block - 1]
    return blocked + T - start <= device.cap[T - 1]


@inner
def _trace(device: Record, work: Record, head: int) -> bool:
    """Write the head's cheapest schedule, and tell whether it keeps equation (6)."""
    end, start = work.head_end[head], work.head_next[head]
    for slot in range(device.first, T):
        work.commands[slot] = slot >= end
    blocked, is_chosen = end - device.first, start < T
    if not is_chosen:
        start = max(_free_from(device, end), device.min_block - 1)
    while start < T:
        # Of equal schedules, the one that blocks least and latest.
        if not is_chosen and work.free[blocked, start + 1] <= work.starting[blocked, start]:
            start += 1
            continue
        is_chosen, end, best = False, T, NEVER
        for length in range(device.min_block, min(device.max_block, T - start) + 1):
            total = blocked + length
            if total <= device.cap[start + length - 1] and work.ending[total, start + length] < best:
                end, best = start + length, work.ending[total, start + length]
        for slot in range(start, end):
            work.commands[slot] = 0
        if start + device.min_block > T:
            forgotten = _blocked_before(device, work, head, start + device.min_block - T)
            return _tail_fits(device, blocked, start, forgotten)
        blocked += end - start
        start = end + device.min_release
    return True
