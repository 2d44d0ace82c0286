"""What the firmware needs of MicroPython's sockets, for a machine that has only CPython. It has no TLS."""

import binascii
import socket
import struct
import sys
import traceback


class _Socket(socket.socket):
    def read(self, length: int) -> bytes | None:
        try:
            return self.recv(length)
        except BlockingIOError:
            return None

    def write(self, data: bytes) -> int | None:
        try:
            return self.send(data)
        except BlockingIOError:
            return None


def install() -> None:
    socket.socket = _Socket  # type: ignore[misc]
    sys.print_exception = lambda error, file: traceback.print_exception(error, file=file)  # type: ignore[attr-defined]
    sys.modules.update(usocket=socket, ustruct=struct, ubinascii=binascii)
