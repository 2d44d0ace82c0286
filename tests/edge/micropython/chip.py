"""The firmware's drivers on parts that are as awkward as a chip's. It prints what the parts saw."""

import json
import sys

from hil.rig.boards.micropython import hardware
from tests.edge.micropython.workbench import stored_settings

sys.modules["machine"] = hardware


def interrupted_release():
    from edge.panel import Relays
    from edge.settings_file import settings_in

    def interrupt(*_):
        raise KeyboardInterrupt

    relays, drive = Relays(settings_in(stored_settings())), hardware.Pin.value
    relays.apply("00")
    blocked, hardware.Pin.value = list(hardware.World.levels.values()), interrupt
    try:
        relays.apply("11")
    except KeyboardInterrupt:
        hardware.Pin.value = drive
    relays.release()
    return blocked, list(hardware.World.levels.values())


class PicoSocket:
    """The module, its socket, and a waiter that finds it ready."""

    TCP_NODELAY, options = 64, []
    socket = wait = setblocking = connect = staticmethod(lambda *_: PicoSocket)
    getaddrinfo = staticmethod(lambda *_: [(0, 0, 0, "", None)])
    setsockopt = staticmethod(lambda *option: PicoSocket.options.append(option))


def socket_options():
    sys.modules["socket"] = PicoSocket
    from edge.link.stream import Stream

    Stream(PicoSocket).open("127.0.0.1", 1883, None, "")
    return PicoSocket.options


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
