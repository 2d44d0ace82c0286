"""Every kind of device, by its `kind` in files. Pages and charts show them in this order."""

from central.devices.car import Car
from central.devices.heat_pump import HeatPump
from central.devices.storage_heater import StorageHeater
from central.devices.water_heater import WaterHeater
from central.model.device import Device

KINDS: dict[str, type[Device]] = {
    HeatPump.kind: HeatPump,
    WaterHeater.kind: WaterHeater,
    StorageHeater.kind: StorageHeater,
    Car.kind: Car,
}


def in_order(device: Device) -> tuple[int, str]:
    """Returns a key that sorts devices by their kind, then by their id."""
    return list(KINDS).index(device.kind), device.id
