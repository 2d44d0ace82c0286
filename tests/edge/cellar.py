"""One board on real MicroPython behind a real broker, with central's link beside it."""

from queue import SimpleQueue

from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.drivers.board.link import SiteLink
from central.drivers.board.peer import Numbers
from central.drivers.mqtt.transport import Transport
from central.model.site import Site
from hil.rig.boards.flash import hand_over, relay_commands, write_settings
from hil.rig.boards.process import BoardProcess
from shared.contract import Contract
from shared.ripple import Timetable
from shared.wire import topics
from tests.edge.micropython.workbench import HEATER, KEY, PUMP, START

HOUSE = "Häuschen 🏠/#1"
SITE = Site(
    "Nord + Süd",
    "Europe/Zurich",
    100,
    (
        HeatPump("hp", HOUSE, 4, Contract(*PUMP), Timetable("0", [(127, 44, 48)])),
        WaterHeater("ewh", HOUSE, 4, Contract(*HEATER), Timetable("1", [(127, 88, 12)])),
    ),
)
DOWN_TOPIC = topics.topic(SITE.name, HOUSE, topics.DOWN)


class Cellar:
    """It starts `early_s` before `slot`, with nothing blocked for a day. The board's power is still off."""

    def __init__(
        self,
        stack,
        folder,
        address,
        slot=START,
        early_s=60,
        speed=0,
        board_address=None,
        more=None,
        **process,
    ):
        self.now_s, self.folder, self.events = slot * 900 - early_s, folder, []
        self.link = SiteLink(SITE, lambda _: [KEY], Numbers())
        self.inbox = SimpleQueue()
        self.transport = Transport(address)
        self.transport.subscribe(self.link.topic_filter, lambda *message: self.inbox.put(message))
        stack.enter_context(self.transport).wait_until_ready()
        write_settings(
            folder,
            SITE,
            HOUSE,
            KEY,
            board_address or address,
            slot,
            speed,
            **{"offset_ms": 0, **(more or {})},
        )
        hand_over(folder, slot, {"hp": "1" * 96, "ewh": "1" * 96})
        self.board = BoardProcess(folder, speed, **process)
        stack.callback(self.board.power_off)

    def power_on(self, **world):
        self.board.power_off()
        self.board.power_on(**world)
        self._heard = 0
        self.board.collect()
        return self.board.status

    def hear(self):
        """Take in every report that the board has sent."""
        while self._heard < self.board.status.sent:
            topic, payload = self.inbox.get(timeout=60)
            self.events += self.link.receive(topic, payload, self.now_s)
            self._heard += payload[1] == 64

    def publish(self, *payloads):
        for payload in payloads:
            self.transport.publish(DOWN_TOPIC, payload)
        return self.board.step(received=self.board.status.received + len(payloads))

    def talk(self):
        self.hear()
        while self.board.status.connected and (messages := self.link.outgoing(self.now_s)):
            self.publish(*(message.payload for message in messages))
            self.hear()

    def wait(self, seconds, **world):
        self.now_s += seconds
        return self.board.step(pass_ms=seconds * 1000, **world)

    def schedule(self, pump="", heater=""):
        self.link.send_schedules(
            self.now_s // 900 + 1, {"hp": pump.ljust(96, "1"), "ewh": heater.ljust(96, "1")}
        )
        self.talk()

    def run(self, slots):
        """What each relay's pin did."""
        seen = []
        for _ in range(slots):
            seen.append(relay_commands(self.wait(900 - self.now_s % 900), 2))
            self.talk()
        return ["".join(relay) for relay in zip(*seen, strict=True)]

    @property
    def report(self):
        return self.link.peers[HOUSE].report
