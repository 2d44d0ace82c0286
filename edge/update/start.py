"""What must hold before any relay may block. It imports late, so no damaged module stops the release.

`release.bin` lets a start release the relays without reading the settings. It holds a 1, then each relay's
pin and released level, a byte each; and then all that again, which shows any damage.
"""

import os

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.loader import Boot
    from edge.settings import Settings

_FILE = "release.bin"


def prepare(boot: "Boot") -> "Settings":
    release_listed()
    from edge import panel, settings_file
    from edge.update.bank import bank_hash

    stored = settings_file.load()
    panel.Relays(stored)
    if bank_hash(boot.bank, boot.feed) != boot.firmware_id():
        raise ValueError("the firmware's files are damaged")
    list_relays(stored)
    return stored


def release_listed() -> None:
    """Releases the listed relays. The loader does this too, but the first release's does not."""
    listed = _listed()
    half = len(listed) // 2
    if listed[:1] == b"\1" and listed[:half] == listed[half:]:
        for at in range(1, half, 2):
            Pin(listed[at], Pin.OUT, value=listed[at + 1])


def list_relays(settings: "Settings") -> None:
    listed = 2 * bytes([1] + [byte for relay in settings.relays for byte in (relay.pin, 1 - relay.active)])
    if listed != _listed():
        try:
            with open(_FILE + ".new", "wb") as file:
                file.write(listed)
            os.rename(_FILE + ".new", _FILE)
        except OSError:
            pass  # A flash that cannot be written blocks nothing, and the board must stay within reach.


def _listed() -> bytes:
    try:
        with open(_FILE, "rb") as file:
            return file.read(64)
    except OSError:
        return b""
