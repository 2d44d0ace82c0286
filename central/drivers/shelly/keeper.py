"""Keeping a contract for a relay that knows only "on for so many seconds", with no I/O.

A Shelly cannot tell a late command from a new one. So each block command is safe whenever it arrives within
`late_s`, and however often:

- It answers a fresh status.
- Its timer ends `late_s` before the end of the last slot that the verifier allows.
- It renews a block only if the running timer outlasts `late_s`, so it cannot begin a second block.
- Each slot that it may touch counts as blocked, and that is stored before it is sent.
"""

from dataclasses import dataclass
from typing import Literal

from central.drivers.shelly.rpc import RelayStatus
from shared.commands import BLOCK, RELEASE
from shared.contract import Contract
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY
from shared.verifier import MIN_BLOCK, verify_schedule


@dataclass(frozen=True)
class ShellyParams:
    poll_s: int = 60
    fresh_s: int = 30
    """An answer that takes longer is ignored, and a request that has waited longer is not sent."""
    late_s: int = 120
    """The longest that a command can be under way. MQTT's keep-alive ends a connection that stalls."""
    timer_s: int = 17 * 60
    """The longest timer. With `late_s`, a relay releases within 19 minutes of central's last word."""
    start_s: int = 7 * 60
    """How far into a slot a block may still begin."""
    auto_off_s: int = 18 * 60
    """The relay's own limit, for when something else switches it on."""


PARAMS = ShellyParams()
SLOTS_AHEAD = 3
"""The wishes that a command depends on. No timer reaches beyond them."""
OFF = 0
_ROUNDING_S = 2  # The relay's clock is read in whole seconds.
_DOUBT_S = PARAMS.fresh_s + 2 * _ROUNDING_S  # Of a timer's end, as a status shows it.
_NEVER_S = 1e12


@dataclass
class Keeper:
    """All of it outlasts a restart. Times are Unix seconds."""

    history: str = BLOCK * (SLOTS_PER_DAY + 1)
    """A day and the present slot, blocked wherever the relay may have been on, or nothing is known."""
    until_slot: int = 0
    on_until_s: float = 0
    """It is certainly off from then on."""
    commanded_s: float = 0
    earliest_end_s: float = _NEVER_S
    latest_end_s: float = 0
    """Between these two ends any timer that a command still under way could set."""
    phase: Literal["released", "starting", "blocking"] = "released"
    lapsed_s: float = 0
    """When a block was last found to have ended early, or never to have begun."""
    strayed_s: float = 0
    """When it was last found on without leave."""

    def answer(
        self,
        status: RelayStatus,
        asked_s: float,
        now: float,
        contract: Contract,
        wishes: str,
        may_start: bool,
    ) -> tuple[int | None, str | None]:
        """Returns the seconds to switch on for, `OFF` or None; and the rule that changes this slot's wish."""
        slot = int(now) // SLOT_SECONDS
        self._enter(slot, now)
        if is_settled := asked_s > self.commanded_s + PARAMS.late_s:  # No command is under way.
            self.earliest_end_s, self.latest_end_s = _NEVER_S, 0
        self._observe(status, now)
        allowed, changes = verify_schedule(contract, self.history[:-1], wishes)
        end_s = (slot + len(allowed) - len(allowed.lstrip(BLOCK))) * SLOT_SECONDS
        timer_s = int(min(PARAMS.timer_s, end_s - PARAMS.late_s - now))
        if status.is_on:
            timer_end_s = asked_s + (status.left_s or 0) - _ROUNDING_S
            command = self._while_on(timer_end_s, end_s, timer_s, now, is_settled)
        else:
            command = self._while_off(timer_s, now, is_settled, may_start)
        if command is not None:
            self.commanded_s = now
        if command:
            self.earliest_end_s = min(self.earliest_end_s, now + command)
            self.latest_end_s = max(self.latest_end_s, now + PARAMS.late_s + command)
            self.history, self.on_until_s = self.history[:-1] + BLOCK, max(self.on_until_s, self.latest_end_s)
        rule = dict(changes).get(0)
        return command, None if rule == MIN_BLOCK and self.phase == "released" else rule

    def _while_on(
        self, timer_end_s: float, end_s: int, timer_s: int, now: float, is_settled: bool
    ) -> int | None:
        outlasts_a_renewal = min(timer_end_s, self.earliest_end_s) > now + PARAMS.late_s
        can_renew = timer_s > 0 and outlasts_a_renewal
        if self.phase == "released" or (timer_end_s > end_s and not can_renew):
            self.phase = "released"
            return OFF
        missed_the_last = timer_end_s < self.latest_end_s - PARAMS.late_s - _DOUBT_S
        return timer_s if can_renew and (is_settled or missed_the_last or timer_end_s > end_s) else None

    def _while_off(self, timer_s: int, now: float, is_settled: bool, may_start: bool) -> int | None:
        is_start = self.history[-2] == RELEASE and now % SLOT_SECONDS < PARAMS.start_s and timer_s > 0
        if self.phase == "blocking" or (self.phase == "starting" and is_settled and not is_start):
            self.phase, self.lapsed_s = "released", now if timer_s > PARAMS.poll_s else self.lapsed_s
        if (
            is_start
            and may_start
            and (self.phase == "starting" or (is_settled and self.history[-1] == RELEASE))
        ):
            self.phase = "starting"
            return timer_s
        return None

    def _enter(self, slot: int, now: float) -> None:
        if not 0 < self.until_slot <= slot + 1:  # It is new, or the clock has gone back.
            vars(self).update(vars(Keeper(BLOCK * SLOTS_PER_DAY + RELEASE, slot + 1, commanded_s=now)))
        for each in range(max(self.until_slot, slot - SLOTS_PER_DAY), slot + 1):
            self.history = self.history[1:] + (BLOCK if self.on_until_s > each * SLOT_SECONDS else RELEASE)
        self.until_slot = slot + 1

    def _observe(self, status: RelayStatus, now: float) -> None:
        if not status.is_on:
            self.on_until_s = self.latest_end_s
            return
        self.history, left_s = self.history[:-1] + BLOCK, status.left_s
        timer_end_s = _NEVER_S if left_s is None else now + left_s + _ROUNDING_S
        if timer_end_s > self.on_until_s + _DOUBT_S:  # No command of ours explains its timer.
            self.phase, self.strayed_s = "released", now
            self.on_until_s = max(timer_end_s, self.latest_end_s)
        else:
            self.on_until_s = max(min(self.on_until_s, timer_end_s), self.latest_end_s)
            self.phase = "blocking" if self.phase == "starting" else self.phase
