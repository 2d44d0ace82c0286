"""Every way to reach a device, by its `driver` in `site.toml`."""

from pathlib import Path

from central.control.driver import Driver, DriverContext
from central.control.state import SiteState
from central.control.validator import site_errors
from central.devices.site_file import load_site, site_file
from central.drivers.board.driver import BoardDriver
from central.drivers.ocpp.driver import ChargerDriver
from central.drivers.shelly.driver import ShellyDriver
from central.files.documents import Problems
from central.model.site import Site

DRIVERS: dict[str, type[Driver]] = {
    "board": BoardDriver,
    "ocpp": ChargerDriver,
    "shelly": ShellyDriver,
}


def drivers_of(state: SiteState, context: DriverContext) -> dict[str, Driver]:
    """Returns a driver for each way that the site uses, by its name. A watched site uses none."""
    if state.site.watch:
        return {}
    used = {name: [device for device in state.site.devices if device.driver == name] for name in DRIVERS}
    return {name: DRIVERS[name](state, devices, context) for name, devices in used.items() if devices}


def servable_site(path: Path) -> Site:
    """Reads a site, and raises every reason for which it cannot be served."""
    site = load_site(path)
    if errors := list(site_errors(site, DRIVERS)):
        raise Problems([f"{site_file(path)}: {error}" for error in errors])
    return site
