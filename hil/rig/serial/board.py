"""A real board that the rig drives as it drives a `BoardProcess` at speed 0."""

import base64
import json
import logging
import select
import socket
import ssl
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from central.firmware.board_settings import settings_bytes
from central.firmware.flashing.board import HISTORY_FILES, SETTINGS_FILE
from central.firmware.flashing.console import BoardError
from central.firmware.update.admin_line import board_named
from central.model.errors import InputError
from central.model.site import Site
from hil.rig.boards.flash import RELAY_PINS
from hil.rig.boards.process import Status
from hil.rig.serial.harness import FOLDER, Harnessed, harnessed

_PATIENCE_S = 120
_START = """
_forget_firmware()
_home = os.getcwd().rstrip("/") + "/"
sys.path[:0] = [_home + name for name in ({bank!r}, {folder!r}, "lib")]
from hil.rig.serial.micropython import harness
harness.run({folder!r}, {wired!r})
"""

log = logging.getLogger(__name__)
# With its encoding, an answer fits the 256 bytes that an ESP32 buffers: its UART has no flow control.
_PIECE_BYTES = 144
_WAIT_S = 0.05
_CONNECT_S = 10


class SerialBoard:
    """`flash` is copied to the board at power-on and back at power-off, which is a real reset."""

    def __init__(self, harness: Harnessed, flash: Path) -> None:
        self.flash = flash
        self.status = Status()
        self.resets, self.last_words = 0, ""
        self._harness, self._board = harness, harness.board
        self._line: Any = None
        self._unread = b""

    @property
    def is_on(self) -> bool:
        return self._line is not None

    def power_on(self, **world: Any) -> None:
        board, wiring = self._board, self._harness.wiring
        settings = json.loads((self.flash / SETTINGS_FILE).read_bytes())
        self._tunnel = Tunnel(settings["broker"])
        settings["broker"] = settings["broker"] | {"host": "127.0.0.1", "ca": []}
        board.write(f"{FOLDER}/{SETTINGS_FILE}", settings_bytes(settings))
        for name in HISTORY_FILES:
            board.remove(f"{FOLDER}/{name}")
            if (self.flash / name).exists():
                board.write(f"{FOLDER}/{name}", (self.flash / name).read_bytes())
        pins = zip(RELAY_PINS, wiring.relay_pins.values(), strict=False)
        wired = {str(name): (pin, int(wiring.active_high)) for name, pin in pins}
        self._line = board.start(_START.format(bank=self._harness.bank, folder=FOLDER, wired=wired))
        self._unread = b""
        self._serve_until("@ready")
        self.order(**world)

    def power_off(self) -> None:
        if self._line is None:
            return
        with suppress(BoardError):
            self._send(b"off")
        self._line, self.status = None, Status()
        self._tunnel.close()
        self._board.await_held()
        for name in HISTORY_FILES:
            if content := self._board.read(f"{FOLDER}/{name}"):
                (self.flash / name).write_bytes(content)

    def step(self, **order: Any) -> Status:
        self.order(**order)
        return self.collect()

    def order(self, **order: Any) -> None:
        self._send(json.dumps(order).encode())

    def collect(self) -> Status:
        self.status = Status(**json.loads(self._serve_until("{")))
        return self.status

    def _serve_until(self, beginning: str) -> str:
        deadline, said = time.monotonic() + _PATIENCE_S, ""
        while not (line := self._read_line(deadline)).startswith(beginning):
            if line == "@crashed" or "\x04" in line:
                raise BoardError(f"{self._board.port}: the firmware crashed: {said!r}")
            if line.startswith("@"):
                verb, _, data = line[1:].partition(" ")
                self._send(self._tunnel.answer(verb, data))
            else:
                said = line
        return line

    def _read_line(self, deadline: float) -> str:
        while b"\n" not in self._unread:
            with self._on_the_cable():
                if time.monotonic() > deadline:
                    raise TimeoutError
                self._unread += self._line.read(self._line.in_waiting or 1)
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode(errors="replace").strip()

    def _send(self, line: bytes) -> None:
        with self._on_the_cable():
            self._line.write(line + b"\n")

    @contextmanager
    def _on_the_cable(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise BoardError(f"{self._board.port}: the board stopped answering; check the cable") from None


@contextmanager
def serial_boards(places: Sequence[str], site: Site) -> Iterator[dict[str, Callable[[Path], SerialBoard]]]:
    """Yields, for each `HOUSE=PORT`, what makes that house's board from its flash folder."""
    ports: dict[str, str] = {}
    for place in places:
        name, _, port = (part.strip() for part in place.rpartition("="))
        if not name or not port:
            raise InputError(f"--serial: {place!r} is not HOUSE=PORT, like house-03=/dev/ttyACM0")
        if (house := board_named(site, name)) in ports or port in ports.values():
            raise InputError(f"--serial: {place!r} repeats a house or a port")
        ports[house] = port
    with ExitStack() as stack:
        makers: dict[str, Callable[[Path], SerialBoard]] = {}
        for house, port in ports.items():
            harness = stack.enter_context(harnessed(port))
            if (wired := len(harness.wiring.relay_pins)) < (needed := len(site.boards[house])):
                raise InputError(f"{port}: it was flashed for {wired} relay(s), and {house} needs {needed}")
            log.warning("%s will switch far faster than in service: no device may be wired to it", port)
            makers[house] = partial(SerialBoard, harness)
        yield makers


class Tunnel:
    def __init__(self, broker: dict[str, Any]) -> None:
        """`broker` is as in a board's settings. TLS ends here, not on the board."""
        self._broker = broker
        self._socket: socket.socket | None = None

    def answer(self, verb: str, encoded: str) -> bytes:
        try:
            return b"ok " + base64.b64encode(self._do(verb, base64.b64decode(encoded)))
        except OSError:
            return b"failed"

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _do(self, verb: str, data: bytes) -> bytes:
        if verb in ("open", "close"):
            self.close()
            self._socket = self._open() if verb == "open" else None
            return b""
        if (connection := self._socket) is None:
            raise ConnectionError
        if verb == "write":
            connection.settimeout(_CONNECT_S)
            connection.sendall(data)
            return b""
        if verb == "wait":
            decrypted = isinstance(connection, ssl.SSLSocket) and connection.pending()
            return b"1" if decrypted or select.select([connection], [], [], _WAIT_S)[0] else b""
        connection.setblocking(False)
        try:
            piece = connection.recv(_PIECE_BYTES)
        except (BlockingIOError, ssl.SSLWantReadError):
            return b""
        if not piece:
            raise ConnectionError
        return piece

    def _open(self) -> socket.socket:
        host, authorities = self._broker["host"], self._broker.get("ca")
        connection = socket.create_connection((host, self._broker["port"]), _CONNECT_S)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if not authorities:
            return connection
        context = ssl.create_default_context(cadata=b"".join(map(base64.b64decode, authorities)))
        return context.wrap_socket(connection, server_hostname=host)
