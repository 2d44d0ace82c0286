"""Local time without a time-zone database."""

from array import array

from shared.slots import SLOTS_PER_DAY

_THURSDAY = 3  # 1970-01-01


class Zone:
    """A zone's offset from UTC, as a table: `offset_slots` at first, then each (slot, offset_slots) change.

    A table, not a yearly rule, so that it is right for every zone. Forty years are 80 pairs.
    """

    def __init__(self, offset_slots: int, changes: "list[tuple[int, int]] | None" = None) -> None:
        self.offset_slots = offset_slots
        # Flat, since a tuple for each pair would take a board five times the heap.
        self._table = array("i", [number for change in changes or () for number in change])

    # Central only.
    @property
    def changes(self) -> list[tuple[int, int]]:
        return [(self._table[at], self._table[at + 1]) for at in range(0, len(self._table), 2)]

    def local(self, slot: int) -> tuple[int, int]:
        """Returns the weekday (Monday is 0) and the slot of the local day."""
        offset = self.offset_slots
        for at in range(0, len(self._table), 2):
            if self._table[at] > slot:
                break
            offset = self._table[at + 1]
        day, slot_of_day = divmod(slot + offset, SLOTS_PER_DAY)
        return (day + _THURSDAY) % 7, slot_of_day
