"""A tap on umqtt's client. It counts messages, so that the rig knows when none is in flight."""

import errno

from umqtt import simple

from hil.rig.boards.micropython.hardware import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_Client = simple.MQTTClient


class Tap:
    connected = False
    received = 0
    sent = 0


def _pass_through() -> None:
    if World.cut or World.stuck_radio:
        raise OSError(errno.ECONNRESET)


class TappedClient(_Client):  # type: ignore[misc,valid-type]
    cb: "Callable[[bytes, bytes], None]"

    def connect(self) -> int:
        _pass_through()
        result = super().connect()
        close, has_input, callback = self.sock.close, self.sock.has_input, self.cb
        stream = self.sock

        def closing() -> None:
            Tap.connected = False
            del stream.close, stream.has_input
            close()

        def checking() -> bool:
            _pass_through()
            return has_input()

        def counting(topic: bytes, payload: bytes) -> None:
            Tap.received += 1
            callback(topic, payload)

        stream.close, stream.has_input, self.cb = closing, checking, counting
        Tap.connected = True
        return result

    def publish(self, topic: bytes, payload: bytes) -> None:
        super().publish(topic, payload)
        self.sock.flush()
        Tap.sent += topic.endswith(b"/up")


def install() -> None:
    simple.MQTTClient = TappedClient
