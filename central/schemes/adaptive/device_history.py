"""What is known of one device's past."""

from dataclasses import dataclass

import numpy as np

from central.forecast.planning_input import PlanningInput
from central.model.relay import RelayDevice
from central.model.series import Floats
from central.solve.kernels.layout import Commands
from shared.slots import SLOTS_PER_DAY

MIN_METERED_SLOTS = 3 * SLOTS_PER_DAY


@dataclass(frozen=True, eq=False)
class DeviceHistory:
    device: RelayDevice
    released: Commands
    power_kw: Floats
    """Estimated from the house's meter, and NaN where that is missing."""

    @classmethod
    def between(cls, given: PlanningInput, device: RelayDevice, start: int, stop: int) -> "DeviceHistory":
        power_kw = given.load_history.device_kw[device.id].between(start, stop)
        return cls(device, given.load_history.released(device, start, stop), power_kw)

    @property
    def is_enough(self) -> bool:
        return int(np.isfinite(self.power_kw).sum()) >= MIN_METERED_SLOTS

    def weights(self, half_life_days: float) -> Floats:
        """Nothing in the meter's gaps, and one for its latest reading."""
        metered = np.flatnonzero(np.isfinite(self.power_kw))
        weights = np.zeros(len(self.power_kw))
        weights[metered] = 0.5 ** ((metered[-1:] - metered) / (half_life_days * SLOTS_PER_DAY))
        return weights
