"""The board's time: told by central or guessed, and kept by counting ticks."""

from shared.slots import SLOT_SECONDS
from shared.wire.envelope import REPLAYED, STALE, DroppedError
from shared.wire.orders import NONCE_BYTES, Time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SLOT_MS = SLOT_SECONDS * 1000
_DRIFT_MS = 30_000
_SLEW_MS = 1000  # In an hour, five times what a poor crystal drifts.
_ASK_EVERY_MS = 4 * SLOT_MS


class Clock:
    """Its slots begin `offset_ms` late, all alike, so the offset changes the length of no block and no rest.

    Until `is_signed`, `slot` only counts on from the last record, and `slot + shift_slots` is the guess.
    """

    def __init__(self, random_bytes: "Callable[[int], bytes]", window_ms: int, offset_ms: int = 0) -> None:
        self.slot: int | None = None
        self.ms = 0  # Into the slot.
        self.is_signed = False
        self.shift_slots = 0
        self._random_bytes = random_bytes
        self._window_ms = window_ms
        self._offset_ms = offset_ms
        self._nonce = b""
        self._asked_ms_ago = 0
        self._set_ms_ago = _ASK_EVERY_MS

    def advance(self, elapsed_ms: int) -> None:
        # The ages stop counting once they no longer matter, so that they stay small integers.
        self._asked_ms_ago = min(self._asked_ms_ago + elapsed_ms, self._window_ms + 1)
        self._set_ms_ago = min(self._set_ms_ago + elapsed_ms, _ASK_EVERY_MS)
        if self.slot is not None:
            slots, self.ms = divmod(self.ms + elapsed_ms, SLOT_MS)
            self.slot += slots

    def now(self) -> "tuple[int, int] | None":
        """Returns the time of day, as a slot and its second."""
        if self.slot is None:
            return None
        slots, ms = divmod(self.ms + self._offset_ms, SLOT_MS)
        return self.slot + self.shift_slots + slots, ms // 1000

    def question(self) -> bytes:
        """Returns a nonce for the next report if the time should be asked for, else nothing."""
        if self._set_ms_ago < _ASK_EVERY_MS:
            return b""
        if self._nonce and self._asked_ms_ago <= self._window_ms // 2:
            return b""  # The answer to the last may still come.
        self._nonce, self._asked_ms_ago = self._random_bytes(NONCE_BYTES), 0
        return self._nonce

    def take(self, answer: Time, expected_slot: int) -> "tuple[int, bool]":
        """Sets the clock by central's answer.

        Only a prompt answer to the open question counts, so a recorded or held-back one sets nothing.
        It returns the whole slots by which the clock stepped, and whether the slots' edges moved too.
        """
        if not self._nonce or answer.nonce != self._nonce:
            raise DroppedError(REPLAYED)
        if self._asked_ms_ago > self._window_ms:
            raise DroppedError(STALE)
        self._nonce, self._set_ms_ago, self.is_signed, self.shift_slots = b"", 0, True, 0
        return self._set(answer.slot, answer.second * 1000 + self._asked_ms_ago // 2, expected_slot)

    def guess(self, slot: int, second: int, expected_slot: int) -> bool:
        """Takes an unsigned time. Returns whether the slots' edges moved."""
        self.shift_slots, edges_moved = self._set(slot, second * 1000, expected_slot)
        self.slot -= self.shift_slots  # type: ignore[operator]
        return edges_moved

    def _set(self, slot: int, ms: int, expected_slot: int) -> "tuple[int, bool]":
        ms -= self._offset_ms
        slots, error_ms = divmod(ms - self.ms + SLOT_MS // 2, SLOT_MS)
        error_ms -= SLOT_MS // 2
        if self.slot is None or abs(error_ms) > max(_DRIFT_MS, self._window_ms):
            self.slot, self.ms = slot + ms // SLOT_MS, ms % SLOT_MS
            return self.slot - expected_slot, True
        # Drift is made good slowly, or a wrong clock could stretch every block by half a minute.
        step_slots = slot + slots - self.slot
        slots, self.ms = divmod(self.ms + max(-_SLEW_MS, min(error_ms, _SLEW_MS)), SLOT_MS)
        self.slot += step_slots + slots
        return step_slots, False
