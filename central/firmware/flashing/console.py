"""A board's REPL, through mpremote. It is used as a library so that no secret passes a command line."""

import errno
import hashlib
import io
import os
import struct
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import PurePosixPath
from typing import Any, Self

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from central.model.errors import InputError

GREETING_PATIENCE_S = 6.0
RESTART_S = 20.0
_SILENCE_S = 10.0
_SLOW_S = 60.0
# Raspberry Pi and Espressif, then the makers of the USB bridges on ESP32 boards: WCH, Silicon Labs, FTDI.
BOARD_VENDOR_IDS = frozenset({0x2E8A, 0x303A, 0x1A86, 0x10C4, 0x0403})
_GREETING_S = 2.0
_STOPPING_S = 0.15
_LEAVING_S = 0.3
_CHUNK_BYTES = 1024
_EXISTS = """
import os
def _exists(path):
    try:
        return bool(os.stat(path))
    except OSError:
        return False
"""


class BoardError(InputError):
    """The board answered, but could not do what it was asked."""


class Console:
    """Paths are relative: to the flash's root on a board, to the working folder of the Unix port."""

    def __init__(
        self, port: str | None, patience_s: float = GREETING_PATIENCE_S, may_be_absent: bool = False
    ) -> None:
        self._wanted_port = port
        self.port = port or ""
        self._transport: Any = None
        self._opened = False
        self.connect(patience_s, may_be_absent)

    def __enter__(self) -> Self:
        return self

    @property
    def is_open(self) -> bool:
        return self._transport is not None

    def __exit__(self, *_: object) -> None:
        self.close()

    def connect(self, patience_s: float, may_be_absent: bool = False) -> None:
        """Interrupts what runs. A board that restarts drops off USB for a while, and may get another port."""
        self.close()
        deadline = time.monotonic() + patience_s
        while True:
            try:
                return self._greet()
            except NoBoardError:
                self.close()
                if time.monotonic() >= deadline or not (may_be_absent or self._opened):
                    raise
                time.sleep(0.2)

    def close(self) -> None:
        if self._transport is not None:
            with suppress(OSError):
                self._transport.close()
            self._transport.serial.close()
            self._transport = None

    def run(self, code: str, is_slow: bool = False) -> None:
        with self._talking():
            output, error = self._transport.exec_raw(code, timeout=_SLOW_S if is_slow else _SILENCE_S)
            if error:
                raise TransportExecError(output, error.decode(errors="replace"))

    def evaluate(self, expression: str) -> Any:
        with self._talking():
            return self._transport.eval(expression)

    def start(self, code: str) -> Any:
        """Set code running that ends in a reset. It returns the serial line: its input and output."""
        with self._talking():
            self._transport.exec_raw_no_follow(f"_was_left = True\n{code}")
        return self._transport.serial

    def leave_by(self, call: str) -> None:
        """Call a function of `machine` that ends the session, such as `reset`, and let go of the port."""
        with suppress(NoBoardError):  # The board may be gone before it has acknowledged the code.
            self.start(f"import machine\nmachine.{call}()")
        self.let_go()

    def let_go(self) -> None:
        time.sleep(_LEAVING_S)  # Closing at once can lose what was last written.
        self.close()

    def listen_until(self, deadline: float) -> Generator[str, None, None]:
        """Yields what the board prints, even if it drops off USB meanwhile, and then closes the port."""
        try:
            while time.monotonic() < deadline:
                try:
                    self._transport = self._transport or SerialTransport(self.port)
                    self._transport.serial.timeout = _LEAVING_S
                    yield self._transport.serial.readline(_CHUNK_BYTES).decode("ascii", "replace").strip()
                except (TransportError, OSError):
                    self.close()
                    time.sleep(_LEAVING_S)
        finally:
            self.close()

    def exists(self, path: str) -> bool:
        return bool(self.evaluate(f"_exists({path!r})"))

    def read(self, path: str) -> bytes | None:
        if not self.exists(path):
            return None
        with self._talking():
            return bytes(self._transport.fs_readfile(path, _CHUNK_BYTES))

    def write(self, path: str, content: bytes) -> None:
        """Write, and read back."""
        for folder in map(str, reversed(PurePosixPath(path).parents[:-1])):
            self.run(f"_exists({folder!r}) or os.mkdir({folder!r})")
        with self._talking():
            self._transport.fs_writefile(path, content, _CHUNK_BYTES)
            found = self._transport.fs_hashfile(path, "sha256")
        if found != hashlib.sha256(content).digest():
            raise BoardError(f"{self.port}: {path} reads back changed: the flash or the cable is faulty")

    def replace(self, path: str, content: bytes) -> None:
        """Replaces a file. The old file stays until the new one is whole."""
        self.write(f"{path}.new", content)
        self.run(f"os.rename({path + '.new'!r}, {path!r})")

    def _greet(self) -> None:
        self._opened = False
        self.port = self._wanted_port or find_port()
        if "://" in self.port:
            raise InputError(f"--port: {self.port!r} is not a serial port, such as /dev/ttyACM0 or COM3")
        try:
            self._transport = SerialTransport(self.port)
        except TransportError:
            raise NoBoardError(f"{self.port}: {_why_closed(self.port)}") from None
        line, self._opened = self._transport.serial, True
        try:
            with self._talking():
                # mpremote's default is to wait for ever. No soft reset: it would end the Unix port.
                line.timeout = line.write_timeout = _GREETING_S
                line.write(b"\x03")  # Firmware needs a moment to stop, and may drop what is typed meanwhile.
                time.sleep(_STOPPING_S)
                self._transport.enter_raw_repl(soft_reset=False, timeout_overall=_GREETING_S)
                line.timeout = line.write_timeout = _SILENCE_S
            self.run(_EXISTS)
        except NoBoardError:
            raise NoBoardError(
                f"{self.port}: MicroPython does not answer; if the board has none, install it with --image"
            ) from None

    @contextmanager
    def _talking(self) -> Iterator[None]:
        if self._transport is None:
            raise NoBoardError(f"{self.port}: the board stopped answering; check the cable, and repeat")
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it could not understand
                yield
        except TransportExecError as error:
            raise BoardError(f"{self.port}: {error.error_output.strip().splitlines()[-1]}") from None
        except (TransportError, OSError, struct.error, SyntaxError) as error:
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise BoardError(f"{self.port}: the board's flash is full") from None
            self.close()
            raise NoBoardError(
                f"{self.port}: the board stopped answering; check the cable, and repeat"
            ) from None


def _may_exist(port: str) -> bool:
    return os.name == "nt" or os.access(port, os.F_OK)


def _why_closed(port: str) -> str:
    if not _may_exist(port):
        return "there is no such port"
    if os.name != "nt" and not os.access(port, os.R_OK | os.W_OK):
        return "you may not open it; on Linux, join the group `dialout` and log in again"
    return "it cannot be opened: it is no serial port, or another program is using it"


class NoBoardError(InputError):
    """Nothing answers on the port. After a restart, that passes."""


def find_port() -> str:
    found = sorted(port for port in list_ports.comports() if port.vid in BOARD_VENDOR_IDS)
    if not found:
        raise NoBoardError("no board found: plug it in with a USB data cable, or name its port with --port")
    if len(found) > 1:
        listed = ", ".join(f"{port.device} ({port.description})" for port in found)
        raise InputError(f"{len(found)} boards found: {listed}; choose one with --port")
    return str(found[0].device)
