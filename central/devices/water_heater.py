"""An electric water heater with a tank."""

import numpy as np

from central.model.device import Formulation, Words
from central.model.relay import RelayDevice, Shape
from central.model.series import Floats
from central.model.words import gettext
from shared.contract import Contract
from shared.slots import SLOTS_PER_DAY

L1_MIN_BLOCK_SLOTS = 19
# Table I gives ranges: budgets of 64 to 78, releases of 8 to 6, and their differences as the longest block.
L1_BUDGETS_SLOTS = (64, 78)
L1_MIN_RELEASES_SLOTS = (8, 6)
L2_MIN_BLOCK_SLOTS = 40
L2_MIN_RELEASE_SLOTS = 12
L2_MAX_RELEASE_SLOTS = 40
L2_RUN_SLOTS = 6
L2_IDLE_SHARE = 0.1


class WaterHeater(RelayDevice):
    kind = "water_heater"
    words = Words(
        gettext("water heater"),
        colour="#8fb8d6",
        id_prefix="ewh",
        aliases="electric water heater, ewh, boiler, Elektroboiler, chauffe-eau, scaldacqua",
    )
    # Table I gives 64 to 78 slots, by heater. The least can leave nobody colder than they agreed to.
    default_contract = Contract(max_block_per_day_slots=64)
    limit_keys = ("max_block_per_day_h",)
    heats_rooms = False
    is_resistive = True
    too_cold_c = 40.0

    def shape(self, formulation: Formulation, duty: Floats | float) -> Shape:
        """Returns Table I's lengths, or the nearest that the contract allows."""
        budget, min_block, max_block, min_release = self.contract.limits()
        if formulation != "l2":
            release = round(float(np.interp(budget, L1_BUDGETS_SLOTS, L1_MIN_RELEASES_SLOTS)))
            shortest = max(min_block, min(L1_MIN_BLOCK_SLOTS, budget, max_block))
            longest = min(max_block, max(budget - release, shortest))
            return Shape(Contract(budget, shortest, longest, max(min_release, release)))
        wanted = min(L2_MIN_BLOCK_SLOTS, budget)
        shortest = max(min_block, min(wanted, max_block))
        limits = Contract(budget, shortest, max_block, max(min_release, L2_MIN_RELEASE_SLOTS))
        # After a release this long the budget always has room for a block, so no plan meets a dead end.
        max_release = max(L2_MAX_RELEASE_SLOTS, SLOTS_PER_DAY - budget, min_release)
        has_long_blocks = shortest <= budget and wanted <= max_block
        return Shape(limits, max_release if has_long_blocks else None, L2_RUN_SLOTS, L2_IDLE_SHARE)
