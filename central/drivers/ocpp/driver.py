"""The chargers of one site."""

from collections.abc import Iterator

from central.control.driver import Driver
from central.devices.car import Car
from central.model.status import Attention, Severity


class ChargerDriver(Driver):
    """It needs no broker: chargers connect to the `CentralSystem`, which works from the state's `cars`."""

    reaches = Car

    def attention(self) -> Iterator[Attention]:
        for car, problem in self.state.cars.problems.items():
            yield Attention("charger", Severity.WARNING, f"{car}: {problem}")
