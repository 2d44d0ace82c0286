"""How the board itself is doing."""

import gc

import machine

from shared.wire.report import health_fields

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.link.client import Link
    from edge.loader import Boot


def reset_cause() -> str:
    """Returns why the board started. A Pico restarts itself by its watchdog, so it never says `restart`."""
    if not hasattr(machine, "reset_cause"):
        return "power"
    return {machine.PWRON_RESET: "power", machine.WDT_RESET: "watchdog"}.get(machine.reset_cause(), "restart")


def health(boot: "Boot", link: "Link") -> bytes:
    gc.collect()
    free_bytes = gc.mem_free() if hasattr(gc, "mem_free") else 0
    signal_dbm = link.wifi.signal_dbm()
    return health_fields(
        boot.firmware_id(), boot.mode, reset_cause(), signal_dbm, free_bytes, link.last_fault
    )
