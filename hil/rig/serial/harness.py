"""Getting a flashed board ready for the rig, and leaving it as it was found."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from central.firmware.build.compiler import INSTALLED, build_firmware, module_for
from central.firmware.flashing.board import Board, held
from central.firmware.flashing.settings import wiring_in
from central.firmware.flashing.wiring import Wiring
from central.model.errors import InputError

FOLDER = "rig"
_MODULES = (
    "hil/__init__.py",
    "hil/rig/__init__.py",
    "hil/rig/boards/__init__.py",
    *(
        f"hil/rig/boards/micropython/{name}.py"
        for name in ("__init__", "driver", "hardware", "rig_time", "tap")
    ),
    "hil/rig/serial/__init__.py",
    *(f"hil/rig/serial/micropython/{name}.py" for name in ("__init__", "cable", "harness")),
)
_LOADER = "_forget_firmware()\n_boot = __import__('main').Boot()"
_CLEAR = f"{_LOADER}\n_exists({FOLDER!r}) and _boot.remove_tree({FOLDER!r})"


@dataclass(frozen=True)
class Harnessed:
    board: Board
    wiring: Wiring
    bank: str
    firmware_id: str


@contextmanager
def harnessed(port: str | None) -> Iterator[Harnessed]:
    with held(port) as board:
        wiring = wiring_in(board.settings() or {})
        if wiring is None or not board.exists("boot.json"):
            raise InputError(f"{board.port}: the board has no firmware: run `unripple flash` first")
        if not (board.has("machine", "Pin") and board.has("machine", "reset")):
            raise InputError(f"{board.port}: this MicroPython has no pins, or cannot reset")
        board.run(_CLEAR, is_slow=True)
        bank, firmware_id = board.evaluate("(_boot.bank, _boot.bank and _boot.firmware_id())")
        mpy_version = board.facts().mpy_version
        if firmware_id != build_firmware(mpy_version).id:
            raise InputError(f"{board.port}: its firmware is not this release's: run `unripple flash` first")
        try:
            for path in _MODULES:
                name, content = module_for(mpy_version, path, (INSTALLED / path).read_bytes())
                board.write(f"{FOLDER}/{name}", content)
            yield Harnessed(board, wiring, bank, firmware_id)
        finally:
            with suppress(InputError):  # The next run clears it.
                board.run(_CLEAR, is_slow=True)
