"""A night-storage heater: a core of bricks that is charged for some hours, and warms its room all day."""

import math
from typing import Any, Self

import numpy as np

from central.model.device import Formulation, Words
from central.model.relay import LIMIT_KEYS, RelayDevice, Shape
from central.model.series import Floats, runs_of, to_array
from central.model.time import SLOT_HOURS
from central.model.words import gettext
from shared.contract import Contract
from shared.slots import SLOTS_PER_DAY

FULL_CHARGE_H = 8.0
"""Its core is sized to hold so many hours at full power, which is what the coldest day takes."""
_DUTY_RANGE = (0.045, 0.79)
"""Heat pumps' α where no room is heated, and on the coldest day."""
_MIN_BLOCK_SLOTS = 40
_WEEK_SLOTS = 7 * SLOTS_PER_DAY


class StorageHeater(RelayDevice):
    kind = "storage_heater"
    words = Words(
        gettext("storage heater"),
        colour="#a8557f",
        id_prefix="sh",
        aliases="night storage heater, night storage, storage heating, electric storage heater, "
        "Speicherheizung, Nachtspeicher, Nachtspeicherheizung, Nachtspeicherofen, Speicherofen, "
        "Elektrospeicherheizung, Einzelspeicher, Zentralspeicher, NSH, chauffage à accumulation, "
        "chauffage électrique à accumulation, radiateur à accumulation, poêle à accumulation, "
        "riscaldamento ad accumulo, riscaldamento ad accumulazione, stufa ad accumulo, "
        "stufa ad accumulazione",
    )
    default_contract = Contract(max_block_per_day_slots=64, max_block_slots=64)
    limit_keys = ("max_block_per_day_h", "max_block_h")
    heats_rooms = True
    is_resistive = True
    stored_h = FULL_CHARGE_H
    too_cold_c = 20.0

    @classmethod
    def from_keys(cls, **keys: Any) -> Self:
        """Returns the heater with those keys.

        Limits that are left out are its timetable's, so no plan drains its core further than ripple.
        """
        device = super().from_keys(**keys)
        blocked = to_array(device.ripple_wishes("UTC", 0, _WEEK_SLOTS + SLOTS_PER_DAY)) == 0
        most = int(np.convolve(blocked, np.ones(SLOTS_PER_DAY), "valid").max())
        if not 0 < most < SLOTS_PER_DAY:
            return device
        budget_key, _, longest_key, _ = LIMIT_KEYS
        own = {budget_key: most * SLOT_HOURS, longest_key: max(map(len, runs_of(blocked))) * SLOT_HOURS}
        return super().from_keys(**own | {key: value for key, value in keys.items() if value is not None})

    def mean_share(self, duty: Floats | float) -> Floats:
        return np.asarray(np.interp(duty, _DUTY_RANGE, (0, FULL_CHARGE_H / 24)))

    def shape(self, formulation: Formulation, duty: Floats | float) -> Shape:
        """Returns its model in a plan.

        Its charge follows the cold. L1 spreads it over the release; L2 knows that it comes first.
        """
        budget, min_block, max_block, min_release = self.contract.limits()
        share, longest = float(np.mean(self.mean_share(duty))), min(budget, max_block)
        shortest = max(min_block, min(_MIN_BLOCK_SLOTS, longest))
        # A release is long enough to make up for the longest block.
        run_slots = math.ceil(longest * share / (1 - share))
        limits = Contract(budget, shortest, max_block, max(min_release, run_slots))
        if formulation != "l2":
            return Shape(limits, full_share=min(share * SLOTS_PER_DAY / (SLOTS_PER_DAY - budget), 1))
        return Shape(limits, None, run_slots, idle_share=share)
