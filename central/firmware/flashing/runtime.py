"""Putting a new MicroPython under a board's settings and history without losing them."""

import logging
import time
from contextlib import suppress
from pathlib import Path

from central.files.output import write_private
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
_KEPT_FILES = (SETTINGS_FILE, *HISTORY_FILES)

log = logging.getLogger(__name__)


def install_micropython(
    image: EspImage | Uf2Image,
    port: str | None,
    drive: Path | None,
    backup: Path,
    patience_s: float = RESTART_S,
) -> None:
    """Installs an image.

    The board's files wait in the folder `backup`, so repeating a run that failed still restores them.
    """
    with suppress(NoBoardError), Board(port, min(patience_s, GREETING_PATIENCE_S)) as board:
        if board.was_running():
            board.restart_held()
        # An image with another flash layout starts with an empty file system.
        for path in _KEPT_FILES:
            if found := board.read(path):
                write_private(backup / path, found)
        if isinstance(image, Uf2Image) and board.has("machine", "bootloader"):
            board.leave_by("bootloader")
    if isinstance(image, Uf2Image):
        image.install(drive, patience_s)
        return _restore(port, backup, patience_s)
    image.install(port or find_port(), erase=False)
    try:
        _restore(port, backup, patience_s)
    except (NoBoardError, BoardError):
        # A maker's firmware leaves data where MicroPython wants its files. But it may be ours, and unread.
        whole = backup / time.strftime("flash-%Y%m%d-%H%M%S.bin")
        image.save_flash(port or find_port(), whole)
        log.warning("MicroPython does not start, so the flash is erased; a copy of it is in %s", whole)
        image.install(port or find_port(), erase=True)
        _restore(port, backup, patience_s)


def _restore(port: str | None, backup: Path, patience_s: float) -> None:
    with Board(port, patience_s, may_be_absent=True) as board:
        if board.was_running():
            board.restart_held()
        board.write(_PROBE_FILE, b"Does it have a file system?")
        board.remove(_PROBE_FILE)
        for path in _KEPT_FILES:
            if (backup / path).exists() and not board.exists(path):
                board.replace(path, (backup / path).read_bytes())
    for path in _KEPT_FILES:
        (backup / path).unlink(missing_ok=True)
