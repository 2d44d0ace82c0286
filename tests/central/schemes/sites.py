"""A small synthetic site under ripple, as a planner finds it."""

from functools import cache

from central.control.controller import Controller
from central.model.plan import Effort
from hil.plant.plant import Plant
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.world import Meters


@cache
def recording(**changes):
    return synthetic_recording(**({"houses": 3, "days": 16} | changes))


def controlled(recording, scheme=None, days=12, slots=40):
    """A controller after so long, whose boards have just reported; and the plant."""
    plant = Plant(recording)
    plant.follow_ripple(recording.first_slot + 96 * days + slots)
    meters = Meters(plant)
    meters.read()
    controller = Controller(recording.site, scheme, meters.observations, Effort(work=0.3))
    for device in recording.site.relay_devices:
        controller.board_reported(
            device.id, device.contract, plant.history(device.id, plant.slot), plant.slot
        )
    return controller, plant
