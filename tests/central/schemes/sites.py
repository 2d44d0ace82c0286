"""A small synthetic site under ripple, as a planner finds it."""

from functools import cache

from central.control.controller import Controller
from central.control.state import SiteState
from central.model.plan import Effort
from hil.plant.plant import Plant
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.world import VirtualSite


@cache
def recording(**changes):
    return synthetic_recording(**({"houses": 3, "days": 16} | changes))


def controlled(recording, scheme=None, days=12, slots=40, work=0.3):
    """A controller that plans from so long after the start, and whose boards have reported; and the plant."""
    plant = Plant(recording)
    plant.follow_ripple(recording.first_slot + 96 * days + slots)
    state = SiteState(recording.site, (plant.slot - 1) * 900 + 60)
    VirtualSite(plant, plant.slot).tell_history(state)
    for device in recording.site.relay_devices:
        state.relays.reported(device.id, device.contract, plant.history(device.id, plant.slot), plant.slot)
    return Controller(state, scheme, Effort(work=work)), plant
