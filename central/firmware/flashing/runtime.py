"""Putting a new MicroPython under a board's settings and history without losing them."""

from contextlib import suppress
from pathlib import Path

from central.firmware.flashing.board import HISTORY_FILES, SETTINGS_FILE, Board
from central.firmware.flashing.console import (
    GREETING_PATIENCE_S,
    RESTART_S,
    BoardError,
    NoBoardError,
    find_port,
)
from central.firmware.flashing.image import EspImage, Uf2Image

_PROBE_FILE = "probe"


def install_micropython(
    image: EspImage | Uf2Image, port: str | None, drive: Path | None, patience_s: float = RESTART_S
) -> None:
    kept: dict[str, bytes] = {}
    with suppress(NoBoardError), Board(port, min(patience_s, GREETING_PATIENCE_S)) as board:
        if board.was_running():
            board.restart_held()
        # An image with another flash layout starts with an empty file system.
        kept = {path: found for path in (SETTINGS_FILE, *HISTORY_FILES) if (found := board.read(path))}
        if isinstance(image, Uf2Image) and board.has("machine", "bootloader"):
            board.leave_by("bootloader")
    if isinstance(image, Uf2Image):
        image.install(drive, patience_s)
        return _restore(port, kept, patience_s)
    image.install(port or find_port(), erase=False)
    try:
        _restore(port, kept, patience_s)
    except (NoBoardError, BoardError):
        # A maker's firmware leaves data where MicroPython wants its files. Only then is the flash erased.
        image.install(port or find_port(), erase=True)
        _restore(port, kept, patience_s)


def _restore(port: str | None, kept: dict[str, bytes], patience_s: float) -> None:
    with Board(port, patience_s, may_be_absent=True) as board:
        if board.was_running():
            board.restart_held()
        board.write(_PROBE_FILE, b"Does it have a file system?")
        board.remove(_PROBE_FILE)
        for path, content in kept.items():
            if not board.exists(path):
                board.replace(path, content)
