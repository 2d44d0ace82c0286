"""Installing MicroPython, with a stand-in for esptool and a folder for the Pico's drive."""

import os
import struct

import pytest

from central.firmware.flashing import image, runtime
from central.firmware.flashing.console import NoBoardError
from central.firmware.flashing.image import read_image
from central.firmware.flashing.runtime import install_micropython
from central.model.errors import InputError
from tests.cable.house import files_in, flash
from tests.cable.pty_board import PtyBoard

RP2040 = 0xE48BFF56


@pytest.fixture(autouse=True)
def esptool(tmp_path, monkeypatch):
    """It notes its arguments, and empties the flash, as an image with another layout would."""
    monkeypatch.setattr(image, "mounted_drives", lambda: sorted(tmp_path.glob("drive*")))
    program = tmp_path / "bin" / "esptool"
    program.parent.mkdir()
    program.write_text(f'#!/bin/sh\necho "$@" >> "{tmp_path}/calls"\nrm -rf "{tmp_path}"/flash/*\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")
    return program


def esp_image(folder, chip_id=0, table_at=0x7000):
    content = bytearray(0x10000)
    content[0], content[12], content[table_at : table_at + 2] = 0xE9, chip_id, b"\xaa\x50"
    (folder / "image.bin").write_bytes(content)
    return folder / "image.bin"


def uf2_image(folder, family=RP2040, blocks=2):
    headers = (
        struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, 0, 256, n, 2, family) for n in range(blocks)
    )
    (folder / "image.uf2").write_bytes(b"".join(header.ljust(512, b"\0") for header in headers))
    return folder / "image.uf2"


def drive(folder, name="drive", board_id="RPI-RP2"):
    (folder / name).mkdir()
    (folder / name / "INFO_UF2.TXT").write_text(f"UF2 Bootloader v3.0\nBoard-ID: {board_id}\n")
    return folder / name


def test_an_esp32_gets_its_image_first_and_keeps_its_history(tmp_path):
    with PtyBoard(tmp_path / "flash") as board:
        (board.flash / "state.bin").write_bytes(b"history")
        assert flash(tmp_path, board, "--image", esp_image(tmp_path)).exit_code == 0
    called = f"--chip esp32 --port {board.port} --baud 460800 write-flash 0x1000 {tmp_path / 'image.bin'}\n"
    assert (tmp_path / "calls").read_text() == called
    files = files_in(board.flash)
    assert files["state.bin"] == b"history" and "fw0/id" in files


def test_the_flash_is_erased_only_if_micropython_does_not_come_up_and_a_copy_is_on_disk(
    tmp_path, monkeypatch, esptool
):
    def install():
        outcomes[:] = [None, NoBoardError("silent")]
        s3 = read_image(esp_image(tmp_path, 9, 0x8000))
        install_micropython(s3, str(tmp_path / "port"), None, tmp_path / "backup")

    def restore(*_):
        if failure := outcomes.pop():
            raise failure

    outcomes = []
    monkeypatch.setattr(runtime, "_restore", restore)
    with pytest.raises(InputError, match="not erased"):
        install()
    assert "--erase-all" not in (tmp_path / "calls").read_text()
    with esptool.open("a") as program:
        program.write('case "$*" in *read-flash*) for last; do :; done; echo files > "$last";; esac\n')
    install()
    first, copy, second = (tmp_path / "calls").read_text().splitlines()[2:]
    assert "--chip esp32s3" in first and "--after watchdog-reset write-flash 0x0 " in first
    assert "read-flash 0 ALL" in copy and "--erase-all 0x0 " in second
    assert b"files\n" in files_in(tmp_path / "backup").values()


def test_a_run_that_fails_after_the_files_are_gone_restores_them_when_repeated(tmp_path, esptool):
    working, backup = esptool.read_text(), tmp_path / "backup"
    esptool.write_text(working + "exit 2\n")
    with PtyBoard(tmp_path / "flash") as board:
        (board.flash / "state.bin").write_bytes(b"history")
        with pytest.raises(InputError, match="esptool failed"):
            install_micropython(read_image(esp_image(tmp_path)), board.port, None, backup)
        esptool.write_text(working)
        install_micropython(read_image(esp_image(tmp_path)), board.port, None, backup)
    assert (files_in(board.flash), files_in(backup)) == ({"state.bin": b"history"}, {})


def test_esptool_s_failure_is_passed_on(tmp_path, esptool):
    esptool.write_text("#!/bin/sh\necho 'Failed to connect' >&2\nexit 2\n")
    with pytest.raises(InputError, match=r"esptool failed.*Failed to connect"):
        read_image(esp_image(tmp_path)).install(str(tmp_path / "port"), erase=False)


def test_a_pico_is_sent_to_its_boot_rom_and_gets_the_file(tmp_path):
    target, path = drive(tmp_path), uf2_image(tmp_path)
    with PtyBoard(tmp_path / "flash") as board:
        install_micropython(read_image(path), board.port, None, tmp_path / "backup")
    assert "bootloader" in board.events
    assert (target / "micropython.uf2").read_bytes() == path.read_bytes()


def test_only_the_one_right_drive_is_written_to(tmp_path):
    pico = read_image(uf2_image(tmp_path))
    (tmp_path / "drive of photos").mkdir()
    with pytest.raises(InputError, match="BOOTSEL"):
        pico.install(None, 0)
    drive(tmp_path, board_id="RP2350")
    with pytest.raises(InputError, match=r"is for an RPI-RP2, but .* is an RP2350"):
        pico.install(None, 0)
    drive(tmp_path, "drive 2")
    with pytest.raises(InputError, match="2 UF2 drives"):
        pico.install(None, 0)
    assert not list(tmp_path.glob("drive*/*.uf2"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda folder: esp_image(folder, table_at=0x100), "not the .app-bin"),
        (lambda folder: esp_image(folder, chip_id=5), "neither the ESP32"),
        (lambda folder: uf2_image(folder, blocks=1), "cut short"),
        (lambda folder: uf2_image(folder, family=1), "not for a Pico"),
    ],
)
def test_the_wrong_file_is_refused(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        read_image(make(tmp_path))
