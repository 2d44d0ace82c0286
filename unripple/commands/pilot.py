"""A pilot's commands: `meter` and `records`."""

import logging

from central.model.errors import InputError
from unripple.commands import terminal

log = logging.getLogger(__name__)


def meter(site: terminal.SiteFolder) -> None:
    """Read the site's Modbus meter once, and print its power in kW. Feeding in is negative."""
    from central.devices.site_file import load_site, site_file
    from central.drivers.modbus.poller import absurdity
    from central.drivers.modbus.reading import read_power_kw

    loaded = load_site(site)
    if loaded.meter is None:
        raise InputError(f"{site_file(site)}: it has no [meter] table, with the keys modbus, unit and model")
    power_kw = read_power_kw(loaded.meter)
    if cause := absurdity(power_kw, loaded.rating_kw):
        log.warning("%s", cause)
    print(round(power_kw, 3) + 0.0)  # The sum turns -0.0 into 0.0.
