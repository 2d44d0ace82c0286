"""The Shelly driver and a stand-in, joined by a link that loses, delays, reorders and repeats messages."""

import json
import math
import random
from heapq import heappop, heappush
from itertools import count, pairwise

from central.control.driver import DriverContext
from central.control.state import SiteState, Stored
from central.devices.site_file import read_site
from central.drivers.shelly.driver import ShellyDriver
from central.model.ripple import applied
from hil.plant.audit import broken_limits
from tests.central.drivers.shelly.stand_in import Shelly

FIRST_SLOT = 20_000 * 96
_SITE = """
name = "Zürich Süd"
timezone = "UTC"
rating_kw = 100
[[device]]
id = "it"
house = "house"
power_kw = 3
driver = "shelly"
"""


class BadLink:
    """It has run for a day without a block, since central counts an unknown day as blocked."""

    def __init__(self, kind="heat_pump", seed=0, **habits):
        self.site = read_site(f'{_SITE}kind = "{kind}"'.encode())
        self.contract, self.random = self.site.devices[0].contract, random.Random(seed)
        self.now = (FIRST_SLOT - 97) * 900.0
        self.shelly = Shelly(lambda: self.now, **habits)
        self.loss = self.late_share = self.late_s = 0
        self.wishes, self.state, self._stored = "", None, {}
        self._under_way, self._order = [], count()
        self.start_central()
        self.run(180)
        self.now = FIRST_SLOT * 900.0 - 180
        self.run(180)

    def start_central(self):
        self.state = SiteState(self.site, self.now, stored=Stored(json.loads(json.dumps(self._stored))))
        self.driver = ShellyDriver(self.state, self.site.devices, DriverContext(self.site.name))
        self.plan(self.wishes)

    def kill_central(self):
        self.state = None

    def plan(self, wishes):
        """They count from `FIRST_SLOT`."""
        self.wishes = wishes
        self.state.relays.views["it"].sent(FIRST_SLOT, wishes)

    def cut_power(self):
        """What was under way to the relay is lost with its connection."""
        self.shelly.lose_power()
        self._under_way = sorted(each for each in self._under_way if not each[2])
        self._away_until = self.now + 60

    _away_until = 0

    def run(self, seconds):
        stop = self.now + seconds
        while True:
            poll = max(self.driver.next_due_s(), self.now) if self.state else math.inf
            arrival = self._under_way[0][0] if self._under_way else math.inf
            if min(poll, arrival) >= stop:
                self.now = stop
                return
            self.now = max(min(poll, arrival), self.now)
            _, _, is_for_relay, *message = heappop(self._under_way) if arrival <= poll else (0, 0, False)
            if is_for_relay and self.now >= self._away_until:
                self._send(False, *self.shelly.answer(message[1]))
            elif not is_for_relay and self.state:
                self._step(message)

    def _step(self, message):
        self.state.advance(self.now)
        if message:
            self.driver.receive(*message)
        outgoing = self.driver.outgoing()
        self._stored |= self.state.take_change().states
        for each in outgoing:
            self._send(True, each.topic, each.payload)

    def _send(self, is_for_relay, topic, payload):
        draw = self.random.random
        for _ in range(1 + (draw() < self.late_share / 4)):
            delay = self.late_s * draw() if draw() < self.late_share else 0.1
            if draw() >= self.loss:
                heappush(self._under_way, (self.now + delay, next(self._order), is_for_relay, topic, payload))

    def commands(self):
        """Returns the slots since `FIRST_SLOT`. One in which the relay was on for a moment is blocked."""
        slots = ["1"] * (math.ceil(self.now / 900) - FIRST_SLOT)
        for start, end in self.shelly.spans:
            for slot in range(int(start // 900), math.ceil(min(end, self.now) / 900)):
                slots[slot - FIRST_SLOT] = "0"
        return "".join(slots)

    def breaks(self):
        """Returns the rules that the relay broke: by the audit, and by the second for its rests."""
        limits = self.contract.limits()
        rules = [rule for _, rule in broken_limits(limits, "1" * 96 + self.commands())]
        rests = (later[0] - earlier[1] for earlier, later in pairwise(self.shelly.spans))
        return rules + ["min_release" for rest in rests if rest < limits[3] * 900]

    def lawful_wishes(self, days):
        """Returns blocks and releases of random lengths that keep the contract."""
        runs = (command * self.random.randint(1, 40) for command in "01" * 48 * days)
        return applied(self.contract, "1" * 96, "".join(runs)[: 96 * days])
