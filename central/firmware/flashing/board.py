"""A board on the cable: held at its REPL with the watchdog off, and what it says of itself."""

import json
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from central.firmware.flashing.console import RESTART_S, BoardError, Console, NoBoardError
from central.firmware.flashing.profiles import COMPUTERS, Chip, chip_of

SETTINGS_FILE = "settings.json"
TERMS_FILE = "terms.bin"
HISTORY_FILES = ("state.bin", TERMS_FILE)
_HOLD_FILE = "hold"
_RESTARTS = 3
_PROBE = """
import sys
def _has(module, name):
    try:
        return hasattr(__import__(module, None, None, [name]), name)
    except (ImportError, ValueError):
        return False
def _forget_firmware():
    for name in list(sys.modules):
        if name.split(".")[0] in ("main", "edge", "shared", "hil", "umqtt"):
            del sys.modules[name]
if "lib" not in sys.path:
    sys.path.append("lib")
"""


@dataclass(frozen=True)
class Facts:
    platform: str
    chip: Chip
    version: tuple[int, ...]
    mpy_version: int

    @property
    def is_computer(self) -> bool:
        return self.platform in COMPUTERS


class Board(Console):
    def connect(self, patience_s: float, may_be_absent: bool = False) -> None:
        super().connect(patience_s, may_be_absent)
        self.run(_PROBE)

    def has(self, module: str, name: str) -> bool:
        return bool(self.evaluate(f"_has({module!r}, {name!r})"))

    def facts(self) -> Facts:
        platform, machine, version, mpy = self.evaluate(
            "(sys.platform, getattr(sys.implementation, '_machine', ''), sys.implementation.version[:3],"
            " getattr(sys.implementation, '_mpy', 0))"
        )
        return Facts(platform, chip_of(platform, machine), version, mpy & 0xFF)

    def settings(self) -> dict[str, Any] | None:
        """Returns the board's settings, or None if it has none that can be read."""
        content = self.read(SETTINGS_FILE) or b""
        with suppress(ValueError):
            stored = json.loads(content)
            return stored if isinstance(stored, dict) else None
        return None

    def was_running(self) -> bool:
        return bool(self.evaluate("globals().get('watchdog_is_armed', False)"))

    def restart_held(self) -> None:
        """Resets the board, and holds it.

        A watchdog cannot be switched off, except by a reset. This one stops short of the firmware.
        """
        for _ in range(_RESTARTS):
            self.run(f"open({_HOLD_FILE!r}, 'w').close()")
            self.leave_by("reset")
            self.connect(RESTART_S, may_be_absent=True)
            if not self.was_running() and not self.evaluate("'_was_left' in globals()"):
                return self.remove(_HOLD_FILE)
        self.remove(_HOLD_FILE)
        raise BoardError(f"{self.port}: the board does not restart")

    def await_held(self) -> None:
        """Waits for the board, after code on the board has asked for a held start, and reset it."""
        self.let_go()
        self.connect(RESTART_S, may_be_absent=True)
        if self.was_running() or self.evaluate("'_was_left' in globals()"):
            return self.restart_held()
        return self.remove(_HOLD_FILE)

    def starts_its_firmware(self, patience_s: float) -> bool:
        """Restart it as a power cut would, and then hold it again."""
        deadline, boot_s = time.monotonic() + patience_s, 0.5
        while time.monotonic() < deadline:
            self.leave_by("reset")
            time.sleep(boot_s)  # Connecting interrupts it, perhaps too early.
            self.connect(RESTART_S, may_be_absent=True)
            if self.was_running():
                self.restart_held()
                return True
            boot_s *= 2
        return False

    def remove(self, path: str) -> None:
        self.run(f"_exists({path!r}) and os.remove({path!r})")

    def resume(self) -> None:
        """Start whatever firmware it has."""
        if self.has("machine", "reset"):
            self.leave_by("reset")

    def resume_and_await_link(self, patience_s: float) -> str | None:
        """Restarts the board. Returns None once it reaches the broker, or else its last complaint."""
        deadline, cause = time.monotonic() + patience_s, "Wi-Fi: it has not joined yet"
        with suppress(NoBoardError):
            self.start("import machine\nmachine.reset()")
        with closing(self.listen_until(deadline)) as lines:
            for words in lines:
                if words == "link up":
                    return None
                if words.startswith("link down:") or "Error" in words:
                    cause = ascii(words.removeprefix("link down: "))[1:-1]
        return cause


@contextmanager
def held(port: str | None) -> Iterator[Board]:
    """Yields the board with its firmware stopped.

    However the work ends, the board goes back to its firmware.
    """
    with Board(port) as board:
        try:
            if board.was_running():
                board.restart_held()
            yield board
        finally:
            if board.is_open:
                with suppress(NoBoardError, BoardError):
                    board.connect(0)  # Ctrl-C may have left an exchange half done.
                    board.resume()
