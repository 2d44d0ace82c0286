"""Installing MicroPython itself: with esptool on an ESP32, by copying a UF2 file on a Pico."""

import os
import shutil
import string
import struct
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from central.files.output import write_private
from central.model.errors import InputError

MAX_IMAGE_BYTES = 32 << 20
_ESP_MAGIC = 0xE9
_ESP_CHIPS = {0: ("esp32", 0x1000), 9: ("esp32s3", 0)}  # By the header's chip id: name and flash offset.
_ESP_PARTITION_TABLE = 0x8000
_UF2_MAGIC = b"UF2\nWQ]\x9e"
_UF2_BLOCK_BYTES = 512
_UF2_DRIVES = {0xE48BFF56: "RPI-RP2", 0xE48BFF59: "RP2350", 0xE48BFF5A: "RP2350"}  # Board-ID by family.
_ESPTOOL_S = 600


@dataclass(frozen=True)
class EspImage:
    path: Path
    chip: str
    offset: int

    def install(self, port: str, erase: bool) -> None:
        """Writes the image. Erasing also wipes the board's files."""
        erasing = ["--erase-all"] if erase else []
        self._run(port, "write-flash", *erasing, hex(self.offset), str(self.path.resolve()))

    def save_flash(self, port: str, target: Path) -> None:
        write_private(target, b"")  # It may hold keys.
        self._run(port, "read-flash", "0", "ALL", str(target.resolve()))
        if not target.stat().st_size:
            raise InputError(f"{port}: esptool read nothing of the flash, so it was not erased")

    def _run(self, port: str, *words: str) -> None:
        """Runs a command. esptool runs as a program of its own, because it is GPL."""
        # On its own USB port, an S3 stays in download mode after the usual reset.
        after = ["--after", "watchdog-reset"] if self.chip == "esp32s3" else []
        command = [_esptool(), "--chip", self.chip, "--port", port, "--baud", "460800", *after, *words]
        try:
            done = subprocess.run(command, capture_output=True, errors="replace", timeout=_ESPTOOL_S)
        except subprocess.TimeoutExpired:
            raise InputError(f"{port}: esptool did not finish in {_ESPTOOL_S} s") from None
        if done.returncode:
            last = " ".join((done.stderr.strip() or done.stdout).strip().splitlines()[-3:])
            raise InputError(f"{port}: esptool failed (version 5 or later is needed): {last}")


@dataclass(frozen=True)
class Uf2Image:
    path: Path
    board_id: str

    def install(self, drive: Path | None, patience_s: float) -> None:
        """Copies the image to the drive.

        The Pico restarts once the last block has arrived, and keeps its files.
        """
        target = self._await_drive(drive, patience_s) / "micropython.uf2"
        target.write_bytes(self.path.read_bytes())
        if hasattr(os, "sync"):
            os.sync()

    def _await_drive(self, drive: Path | None, patience_s: float) -> Path:
        deadline = time.monotonic() + patience_s
        while not (found := [path for path in ([drive] if drive else mounted_drives()) if _board_id(path)]):
            if time.monotonic() >= deadline:
                raise InputError(
                    f"{drive or '--image'}: no Pico's drive found; plug the Pico in with BOOTSEL held down, "
                    "and if it is mounted in an unusual place, name that with --drive"
                )
            time.sleep(0.2)
        if len(found) > 1:
            raise InputError(
                f"{len(found)} UF2 drives: {', '.join(map(str, found))}; choose one with --drive"
            )
        if (board_id := _board_id(found[0])) != self.board_id:
            raise InputError(f"{self.path}: it is for an {self.board_id}, but {found[0]} is an {board_id}")
        return found[0]


def read_image(path: Path) -> EspImage | Uf2Image:
    if path.stat().st_size > MAX_IMAGE_BYTES:
        raise InputError(
            f"{path}: too large for a MicroPython image: the limit is {MAX_IMAGE_BYTES >> 20} MB"
        )
    content = path.read_bytes()
    if content.startswith(_UF2_MAGIC):
        return _read_uf2(path, content)
    if len(content) > _ESP_PARTITION_TABLE and content[0] == _ESP_MAGIC:
        return _read_esp(path, content)
    raise InputError(f"{path}: not a MicroPython image: expected an ESP32's .bin or a Pico's .uf2")


def mounted_drives() -> list[Path]:
    if os.name == "nt":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[3:]]
    patterns = ("media/*", "media/*/*", "run/media/*/*", "Volumes/*")
    return [path for pattern in patterns for path in Path("/").glob(pattern)]


def _read_esp(path: Path, content: bytes) -> EspImage:
    [chip_id] = struct.unpack_from("<H", content, 12)
    if chip_id not in _ESP_CHIPS:
        raise InputError(f"{path}: it is for neither the ESP32 nor the ESP32-S3; install it with esptool")
    chip, offset = _ESP_CHIPS[chip_id]
    if not content.startswith(b"\xaa\x50", _ESP_PARTITION_TABLE - offset):
        raise InputError(f"{path}: it has no partition table: take the .bin file, not the .app-bin")
    _esptool()
    return EspImage(path, chip, offset)


def _read_uf2(path: Path, content: bytes) -> Uf2Image:
    if len(content) % _UF2_BLOCK_BYTES == 0:
        number, count, family = struct.unpack_from("<III", content, len(content) - _UF2_BLOCK_BYTES + 20)
        if family not in _UF2_DRIVES:
            raise InputError(f"{path}: this UF2 file is not for a Pico; an ESP32 takes the .bin file")
        if number + 1 == count:
            return Uf2Image(path, _UF2_DRIVES[family])
    raise InputError(f"{path}: the image is cut short; download it again")


def _board_id(drive: Path) -> str | None:
    try:
        lines = (drive / "INFO_UF2.TXT").read_text(errors="replace").splitlines()
    except OSError:
        return None
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("Board-ID")), None)


def _esptool() -> str:
    if found := shutil.which("esptool") or shutil.which("esptool", path=Path(sys.executable).parent):
        return found
    raise InputError("--image: an ESP32 needs the program esptool: install it with `pip install esptool`")
