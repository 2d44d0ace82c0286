"""Lays the firmware out in a flash folder as `unripple flash` does: trimmed, compiled, behind its loader."""

from functools import cache
from pathlib import Path

from central.firmware.build.compiler import Firmware, build_firmware, build_loader, emitted_version
from edge.loader import BANKS, SEAL
from hil.rig.boards.interpreter import Interpreter

MAIN = "main.py"


def install(flash: Path, firmware: Firmware) -> None:
    files = {f"{BANKS[0]}/{path}": content for path, content in firmware.files.items()}
    files |= {f"{BANKS[0]}/{SEAL}": firmware.id.encode(), MAIN: build_loader()}
    for path, content in files.items():
        (flash / path).parent.mkdir(parents=True, exist_ok=True)
        (flash / path).write_bytes(content)


@cache
def firmware_for(interpreter: Interpreter) -> Firmware:
    return build_firmware(emitted_version() if interpreter.is_micropython else None)
