"""Central's real link and a board's real core, under every fault at once, judged in real elapsed time."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.drivers.board.link import SiteLink
from central.drivers.board.peer import Numbers
from central.model.site import Site
from edge.store import STATE, TERMS
from shared.contract import Contract
from shared.ripple import Timetable
from tests.edge.micropython.workbench import HEATER, KEY, PUMP, UP, settled
from tests.equations import broken_equations

NEVER = Timetable("0", [])
SITE = Site(
    "site",
    "Europe/Zurich",
    100,
    (
        HeatPump("hp", "house", 4, Contract(*PUMP), NEVER),
        WaterHeater("ewh", "house", 4, Contract(*HEATER), NEVER),
    ),
)
STEP_S = 300
errors_s = st.sampled_from([0, 0, 300, -300, 900, -2700, 86_400, -86_400, 30_000])
wishes = st.just("0" * 96) | st.lists(st.tuples(st.sampled_from("001"), st.integers(1, 24))).map(
    lambda runs: "".join(command * length for command, length in runs).ljust(96, "0")[:96]
)


class AllFaults(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.bench = settled()
        self.pins = ["11"] * 288  # Every five minutes.
        self.broken_at = set()  # Where a restart released the relays, if only for a moment.
        self.is_disturbed, self.is_linked = False, True
        self.clock_error_s = self.reserved = 0
        self.recorded, self.held = [], []
        self.central_crashes(forgets_numbers=False)

    def central_s(self):
        return self.bench.now_s() + self.clock_error_s

    def talk(self):
        for _ in range(4 * self.is_linked):
            if report := self.bench.session.report():
                self.link.receive(UP.topic, report, self.central_s())
            for message in self.link.outgoing(self.central_s()):
                self.recorded.append(message.payload)
                self.bench.session.receive(message.payload)

    @rule(steps=st.sampled_from([1, 2, 3, 7, 12, 25, 60, 200]))
    def time_passes(self, steps):
        for _ in range(steps):
            self.talk()
            self.pins.append(self.bench.controller.commands)
            self.bench.wait(STEP_S * 1000)

    @rule(pump=wishes, heater=wishes, fate=st.sampled_from(["arrives"] * 3 + ["lost", "held"]))
    def central_plans(self, pump, heater, fate):
        self.link.send_schedules(self.central_s() // 900 + 1, {"hp": pump, "ewh": heater})
        if fate != "arrives":
            messages = self.link.outgoing(self.central_s())
            self.held += [message.payload for message in messages if fate == "held"]
        self.time_passes(9)

    @rule(choice=st.randoms(), tampered=st.booleans())
    def an_old_message_turns_up(self, choice, tampered):
        if old := self.held + self.recorded[-20:]:
            message = choice.choice(old)
            self.bench.session.receive(message[:9] + b"\x1f" + message[10:] if tampered else message)

    @rule()
    def the_link_goes_or_returns(self):
        self.is_linked = not self.is_linked
        self.bench.session.open(len(self.pins).to_bytes(4))

    @rule(forgets_numbers=st.booleans())
    def central_crashes(self, forgets_numbers):
        numbers = Numbers(0 if forgets_numbers else self.reserved, lambda n: setattr(self, "reserved", n))
        self.link = SiteLink(SITE, lambda _: [KEY], numbers)

    @rule(error_s=errors_s)
    def an_unsigned_clock_speaks(self, error_s):
        self.bench.guess_time(error_s)

    @rule(error_s=errors_s)
    def central_s_clock_jumps(self, error_s):
        self.clock_error_s, self.is_disturbed = error_s, True

    @rule(steps=st.sampled_from([0, 0, 1, 3, 10, 400]), damaged=st.sampled_from([None, None, STATE, TERMS]))
    def the_power_is_cut(self, steps, damaged):
        self.broken_at.add(len(self.pins))
        self.pins += ["11"] * steps
        self.bench.slot, self.bench.ms = divmod((self.bench.now_s() + steps * STEP_S) * 1000, 900_000)
        self.bench.store.damaged |= {damaged}
        self.bench.power_on()
        self.is_disturbed = True

    @rule()
    def the_flash_fails_for_a_while(self):
        self.bench.store.is_worn = self.is_disturbed = True
        self.time_passes(7)
        self.bench.store.is_worn = False

    @rule(by_button=st.booleans(), slots=st.integers(-1, 12))
    def the_customer_opts_out(self, by_button, slots):
        if by_button:
            self.bench.session.press_button()
        else:
            self.link.opt_out("house", self.central_s() // 900 + slots)

    @rule(limits=st.sampled_from([PUMP, (95, 1, 95, 1), (16, 4, 8, 1)]))
    def central_sends_terms(self, limits):
        self.link.change_terms("house", {"hp": (Contract(*limits), Timetable("1", []))})

    @invariant()
    def never_longer_more_often_or_sooner(self):
        for relay, (budget, _, longest, rest) in enumerate((PUMP, HEATER)):
            pins = "".join(commands[relay] for commands in self.pins)
            assert "0" * (3 * longest + 1) not in pins
            assert max(pins.count("0", at, at + 288) for at in range(len(pins) - 287)) <= 3 * budget
            assert all("0" + "1" * short + "0" not in pins for short in range(1, 3 * rest))
            assert all(pins[at - 1 : at + 1] != "00" for at in self.broken_at)

    @invariant()
    def the_equations_hold_while_power_clock_and_flash_do(self):
        for relay, limits in enumerate(() if self.is_disturbed else (PUMP, HEATER)):
            applied = "".join(commands[relay] for commands in self.bench.applied)
            assert not broken_equations(limits, "1" * 96, applied)

    def teardown(self):
        """Once all is well, the board comes back to the plan."""
        self.is_linked, self.clock_error_s = True, 0
        self.time_passes(30)
        self.link.opt_out("house", 0)
        self.link.send_schedules(self.central_s() // 900 + 1, {"hp": "1" * 96, "ewh": "1" * 96})
        self.time_passes(9)
        assert self.link.peers["house"].report.mode == "schedule"
        assert not self.link.peers["house"].unacknowledged


TestAllFaults = AllFaults.TestCase
TestAllFaults.settings = settings(max_examples=120, stateful_step_count=40)
