"""One board's process, and the rig's end of its line."""

import json
import select
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Self

from central.firmware.build.umqtt_source import umqtt_folder
from hil.rig.boards.install import MAIN, firmware_for, install
from hil.rig.boards.interpreter import HEAP_KB, Interpreter, find_interpreter
from hil.rig.boards.micropython.hardware import RESET

ROOT = Path(__file__).parents[3]
_START = Path(__file__).parent / "micropython" / "start.py"
_PATIENCE_S = 120
_RESET = RESET.encode()
_LASTING = ("wifi", "cut", "inputs", "name_server", "pico_radio")


class BoardError(RuntimeError):
    """The firmware crashed or hung."""


@dataclass(frozen=True)
class Status:
    """The default is a board with no power."""

    pins: dict[str, int] = field(default_factory=dict)
    edges: list[list[Any]] = field(default_factory=list)
    """Each [pin, level] since the last status."""
    console: list[str] = field(default_factory=list)
    """The last lines that the firmware printed since then."""
    connected: bool = False
    received: int = 0
    sent: int = 0
    """Messages since power-on: all that came in, and the reports that went out."""
    longest_unfed_ms: int = 0
    date: list[int] | None = None
    access_point: dict[str, Any] | None = None
    rtc_chip: list[int] | None = None
    heap_bytes: int | None = None


class BoardProcess:
    """`flash` is a folder that holds `settings.json`. The process ends with this one, whatever ends it.

    At `speed` 0 the board's time passes only by `pass_ms`. At 1 it is real, and at n it runs n times as fast.
    A folder with no loader is given this release's, and its firmware. `entry` is the file that a start runs.
    `paths` are searched for modules before the project.
    """

    def __init__(
        self,
        flash: Path,
        speed: int = 0,
        entry: str = MAIN,
        paths: Sequence[Path] = (),
        interpreter: Interpreter | None = None,
        heap_kb: int = HEAP_KB,
        seed: int = 1,
    ) -> None:
        self.flash = flash
        self.status = Status()
        self.resets = 0
        """How often the firmware or its watchdog has reset the board. It then starts again by itself."""
        self.last_words = ""
        """Any traceback before the last reset."""
        interpreter = interpreter or find_interpreter()
        if not (flash / MAIN).exists():
            install(flash, firmware_for(interpreter))
        self._command = [
            *interpreter.command(heap_kb),
            *map(str, (_START, speed, seed, entry, *paths, umqtt_folder(), ROOT)),
        ]
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.power_on()
        try:
            self.collect()
        except BaseException:
            self.power_off()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.power_off()

    @property
    def is_on(self) -> bool:
        return self._process is not None

    def power_on(self, **world: Any) -> None:
        """Starts the board. `world` is as for `order`. Follow it with `collect`."""
        self._errors = TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            cwd=self.flash,
            start_new_session=True,
        )
        self._world: dict[str, Any] = {}
        self.order(**world)

    def power_off(self) -> None:
        if process := self._process:
            self._process, self.status = None, Status()
            if process.returncode is None:
                process.kill()
                process.communicate()
            self._errors.close()

    def step(self, **order: Any) -> Status:
        self.order(**order)
        return self.collect()

    def order(self, **order: Any) -> None:
        """Begin a pass of the firmware's loop, so that boards can work side by side.

        pass_ms: let that time pass first.
        received: go on until that many messages have come in since power-on.
        wifi: whether there is Wi-Fi, or a list of each network's [name, password].
        cut: whether the way to the broker is cut.
        stuck_radio: it stays associated, and carries nothing until it is switched off.
        pico_radio: it behaves as a Pico's. Give this at power-on.
        inputs: the levels of input pins, by name.
        name_server: its address. By default there is none, so no name is ever looked up.
        ntp_unix_s: what NTP answers now. By default it is silent.
        rtc_chip: a DS3231's registers, which stand still.
        reset: `watchdog` resets it as after a hang, and `crash` raises an exception in the firmware.
        measure: collect the garbage, and give `heap_bytes`.
        """
        assert self._process and self._process.stdin
        self._world |= {name: order[name] for name in _LASTING if name in order}
        try:
            self._process.stdin.write(json.dumps(order, ensure_ascii=False).encode() + b"\n")
            self._process.stdin.flush()
        except BrokenPipeError:
            pass  # `collect` says why.

    def collect(self) -> Status:
        process = self._process
        assert process and process.stdout
        poller = select.poll()
        poller.register(process.stdout, select.POLLIN)
        if not poller.poll(_PATIENCE_S * 1000):
            raise BoardError(f"the board in {self.flash} has hung")
        line = process.stdout.readline()
        if line.startswith(b"{"):
            self.status = Status(**json.loads(line))
            return self.status
        if not line.startswith(_RESET):
            line += process.communicate()[0]
        self._errors.seek(0)
        self.last_words = self._errors.read().decode(errors="replace")
        self.power_off()
        if not line.startswith(_RESET):
            words = line.decode(errors="replace") + self.last_words
            raise BoardError(f"the board in {self.flash} stopped with {process.returncode}:\n{words}")
        self.resets += 1
        self.power_on(**self._world, **json.loads(line.removeprefix(_RESET)))
        return self.collect()
