"""Copying the firmware to a board. The old one stays in charge until the new one is read back and tried."""

from collections.abc import Callable

from central.firmware.build.compiler import Firmware, build_loader, module_for
from central.firmware.build.umqtt_source import umqtt_folder
from central.firmware.flashing.board import SETTINGS_FILE, TERMS_FILE, Board
from central.firmware.flashing.console import BoardError

_MAIN = "main.py"
_RELEASE_FILE = "release.bin"
_UMQTT = "lib/umqtt/simple"
_NEW_SETTINGS = f"{SETTINGS_FILE}.new"
_TRY = """
_forget_firmware()
sys.path.insert(0, _bank)
try:
    import edge.update.cable, edge.update.desk
    edge.update.cable.try_settings({settings!r})
finally:
    sys.path.pop(0)
"""


def copy_umqtt(board: Board, mpy_version: int) -> bool:
    """Copies umqtt to a board that lacks it, and returns whether it did."""
    board.run("_forget_firmware()")
    if board.has("umqtt.simple", "MQTTClient"):
        return False
    source = (umqtt_folder() / "umqtt" / "simple.py").read_bytes()
    for suffix in (".py", ".mpy"):
        board.remove(_UMQTT + suffix)
    board.replace(*module_for(mpy_version, f"{_UMQTT}.py", source))
    board.run("_forget_firmware()")
    if not board.has("umqtt.simple", "MQTTClient"):
        raise BoardError(f"{board.port}: umqtt does not load: this MicroPython has no sockets")
    return True


def copy_firmware(
    board: Board, firmware: Firmware, settings: bytes, progress: Callable[[int, int], None]
) -> None:
    _copy_loader(board)
    board.run(
        "_forget_firmware()\n_boot = __import__('main').Boot()\n_bank = _boot.clear_spare()", is_slow=True
    )
    bank = board.evaluate("_bank")
    for done, (path, content) in enumerate(firmware.files.items()):
        progress(done, len(firmware.files))
        board.write(f"{bank}/{path}", content)
    board.write(_NEW_SETTINGS, settings)
    board.run(_TRY.format(settings=_NEW_SETTINGS), is_slow=True)
    board.run(
        f"_boot.install(_bank, {firmware.id!r})\nos.rename({_NEW_SETTINGS!r}, {SETTINGS_FILE!r})",
        is_slow=True,
    )
    board.remove(_RELEASE_FILE)  # The wiring may have changed. The firmware lists the relays as it starts.
    board.run(f"_exists({TERMS_FILE!r}) and edge.update.cable.reset_terms()")


def _copy_loader(board: Board) -> None:
    loader, old = build_loader(), board.read(_MAIN)
    if old and b"watchdog_is_armed" not in old:
        board.replace(f"{_MAIN}.before", old)
    if old != loader:
        board.replace(_MAIN, loader)
