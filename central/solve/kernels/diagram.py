"""An L2 water heater's schedules, enumerated once into a decision diagram that shares their endings.

A node is (switch, the node that follows it, the next alternative to it). Node 0 ends a schedule, and node 1
is no schedule. Children come before their parents, so one sweep prices thousands of schedules.
"""

import numpy as np

from central.solve.kernels.layout import ENDS, MAX_NODES, NEVER, Nodes, Record, Records, T, inner, kernel

DONE, DEAD = 0, 1
TABLE_SIZE = 2 * MAX_NODES


@kernel
def build_diagram(devices: Records, index: int, nodes: Nodes, table: Nodes) -> int:
    """Fill `nodes`, the root last, and return their number. `table` is a hash table of zeros."""
    device = devices[index]
    # A depth-first search. Each level tries the slots of one switch, from the latest down to `lowest`.
    slot, lowest, found = np.empty(T + 2, np.int64), np.empty(T + 2, np.int64), np.empty(T + 2, np.int64)
    count, depth, child = 2, 0, -1
    slot[0], lowest[0], found[0] = device.latest, device.earliest, DEAD
    while depth >= 0:
        ends_block, now = (depth + device.is_blocked) % 2, slot[depth]
        if now < lowest[depth]:
            child = found[depth]
            depth -= 1
            continue
        if child < 0 and now == T:
            child = DONE
        elif child < 0 and ends_block:
            depth += 1
            lowest[depth], slot[depth] = min(now + device.min_release, T), min(now + device.max_release, T)
            found[depth] = DEAD
            continue
        elif child < 0:
            blocked = remembered = 0
            for level in range(depth - 1, -1, -2):
                start = slot[level - 1] if level else device.first
                blocked += slot[level] - start
                remembered += max(0, slot[level] - max(start, now + device.min_block - T))
            if remembered + device.min_block <= device.cap[now + device.min_block - 1]:  # (6)
                end = min(now + device.min_block, T)
                depth += 1
                lowest[depth], found[depth] = end, DEAD
                while end < min(now + device.max_block, T) and blocked + end - now < device.cap[end]:  # (17)
                    end += 1
                slot[depth] = end
                continue
            child = DEAD
        if child != DEAD:
            found[depth] = _node(ends_block * ENDS + now, child, found[depth], count, nodes, table)
            count = max(count, found[depth] + 1)
            if count == MAX_NODES:
                return 0
        child = -1
        slot[depth] -= 1
    return count


@inner
def _node(switch: int, child: int, other: int, count: int, nodes: Nodes, table: Nodes) -> int:
    """Returns the node with these contents, which becomes number `count` if it is new."""
    place = (switch * 40503 + child * 2654435761 + other * 2246822519) // 32 % TABLE_SIZE
    while table[place]:
        node = table[place]
        if nodes[node, 0] == switch and nodes[node, 1] == child and nodes[node, 2] == other:
            return node
        place = (place + 1) % TABLE_SIZE
    nodes[count, 0], nodes[count, 1], nodes[count, 2] = switch, child, other
    table[place] = count
    return count


@inner
def cheapest_path(device: Record, nodes: Nodes, work: Record) -> None:
    own, cost, switch_cost = nodes[device.node_start : device.node_stop], work.node_cost, work.switch_cost
    cost[DONE], cost[DEAD] = 0.0, NEVER
    for node in range(2, len(own)):
        cost[node] = min(switch_cost[own[node, 0]] + cost[own[node, 1]], cost[own[node, 2]])
    node, since = len(own) - 1, device.first
    while node != DONE:
        switch, child, other = int(own[node, 0]), int(own[node, 1]), int(own[node, 2])
        if cost[other] < switch_cost[switch] + cost[child]:
            node = other
            continue
        for slot in range(since, switch % ENDS):
            work.commands[slot] = switch < ENDS
        node, since = child, switch % ENDS
