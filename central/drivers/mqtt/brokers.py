"""Starting and stopping a broker of our own."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from central.drivers.mqtt.transport import BrokerAddress
from central.model.errors import InputError

LOOPBACK = "127.0.0.1"
_START_S = 120
_ROOT = Path(__file__).parents[3]


class LocalBroker:
    """A context manager. `stop` and `start` restart it on the same port, with nothing remembered."""

    name: str

    def __init__(self, port: int = 0) -> None:
        self.address = BrokerAddress(LOOPBACK, port)
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self._folder = TemporaryDirectory(prefix="unripple-broker-")
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._folder.cleanup()

    def start(self) -> None:
        self.address = BrokerAddress(LOOPBACK, _free_port(self.address.port))
        folder = Path(self._folder.name)
        with (folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                self._command(folder),
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=_ROOT,
                start_new_session=True,  # Ctrl-C is for its owner, who then stops it in good order.
            )
        deadline = time.monotonic() + _START_S
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex((LOOPBACK, self.address.port)) == 0:
                    return
            time.sleep(0.02)
        raise InputError(f"{self.name} did not start: {(folder / 'log').read_text(errors='replace')[-500:]}")

    def stop(self) -> None:
        if process := self._process:
            self._process = None
            process.communicate()  # Closing its input ends it.

    def _command(self, folder: Path) -> list[str]:
        raise NotImplementedError


class EmbeddedBroker(LocalBroker):
    """amqtt, which comes with unripple. It lets in anyone on this machine, but messages are signed."""

    name = "amqtt"

    def _command(self, folder: Path) -> list[str]:
        return [sys.executable, "-m", "central.drivers.mqtt.amqtt_process", str(self.address.port)]


class Mosquitto(LocalBroker):
    """`settings` are lines of mosquitto.conf for its one listener."""

    name = "Mosquitto"

    def __init__(self, port: int = 0, settings: Sequence[str] = ("allow_anonymous true",)) -> None:
        super().__init__(port)
        self._settings = settings

    def _command(self, folder: Path) -> list[str]:
        if not (program := find_mosquitto()):
            raise InputError("Mosquitto is not installed")
        # As root it would change to a user who cannot read the files that `settings` name.
        user = ["user root"] if os.geteuid() == 0 else []
        lines = [*user, "set_tcp_nodelay true", f"listener {self.address.port} {LOOPBACK}", *self._settings]
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        tether = [sys.executable, "-S", "-m", "central.drivers.mqtt.tether"]
        return [*tether, program, "-c", str(folder / "mosquitto.conf")]


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


def _free_port(wanted: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError as error:
            raise InputError(f"a broker cannot listen on port {wanted}: {error.strerror}") from None
        return probe.getsockname()[1]
