"""What a customer was promised."""

from shared.slots import SLOTS_PER_DAY


class Contract:
    """One device's blocking limits. A water heater has the daily budget alone: equation (17)."""

    def __init__(
        self,
        max_block_per_day_slots: int,
        min_block_slots: int = 1,
        max_block_slots: int = SLOTS_PER_DAY - 1,
        min_release_slots: int = 1,
    ) -> None:
        self.max_block_per_day_slots = max_block_per_day_slots
        self.min_block_slots = min_block_slots
        self.max_block_slots = max_block_slots
        self.min_release_slots = min_release_slots
        # Every limit is shorter than a day, so a day of history is all that the verifier needs.
        for value, least in zip(self.limits(), (0, 1, 1, 1)):
            if type(value) is not int or not least <= value < SLOTS_PER_DAY:
                raise ValueError("a contract's limits are whole slots, and shorter than 24 hours")
        if min_block_slots > max_block_slots:
            raise ValueError("the shortest block is longer than the longest")

    def limits(self) -> tuple[int, int, int, int]:
        """Returns the constructor's arguments, in order."""
        return (
            self.max_block_per_day_slots,
            self.min_block_slots,
            self.max_block_slots,
            self.min_release_slots,
        )

    # Central only.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Contract) and self.limits() == other.limits()

    # Central only.
    def __hash__(self) -> int:
        return hash(self.limits())

    # Central only.
    def __repr__(self) -> str:
        return "Contract(%d, %d, %d, %d)" % self.limits()
