"""A site that is only watched: its devices keep to ripple, and its plans are followed in thought alone.

What the plans would have applied is kept apart from what the devices did. Forecasts learn from the second;
contracts and tanks are carried forward by the first.
"""

from collections.abc import Iterator

from central.control.memory import SiteMemory
from central.control.overrides import Overrides
from central.forecast.load_history import LoadHistory
from central.forecast.planning_input import PlanningInput
from central.model.relay import RelayLoad
from central.model.series import to_commands
from central.model.time import HORIZON_SLOTS
from central.schemes.scheme import Scheme
from shared.commands import RELEASE
from shared.slots import SLOTS_PER_DAY

SHIFT = "shift_kw"


def imagined_loads(
    memory: SiteMemory, history: LoadHistory, overrides: Overrides, slot: int
) -> Iterator[RelayLoad]:
    """Yields each relay as it would be at `slot`, had it followed the plans."""
    for device in memory.site.relay_devices:
        applied = to_commands(history.would_release(device, slot - SLOTS_PER_DAY, slot))
        free_slots = min(overrides.released_until(device.id) - slot, HORIZON_SLOTS)
        yield RelayLoad(device, applied, RELEASE * free_slots)


class Estimator:
    """It notes what control would have added to the measured load, by `adaptive`'s models of the tanks."""

    def __init__(self, scheme: Scheme) -> None:
        from central.schemes.adaptive.scheme import AdaptiveScheme  # Late: it loads the solver.

        self.learner = scheme if isinstance(scheme, AdaptiveScheme) else AdaptiveScheme()

    def note(self, memory: SiteMemory, given: PlanningInput) -> None:
        """Notes the estimate. A slot's estimate is made once, and stands."""
        if (shift_kw := self.learner.shift_kw(given)) is not None:
            memory.put(SHIFT, given.slot - len(shift_kw), shift_kw, overwrite=False)
