"""A board on a serial port, on the bench and in a replay. The board is MicroPython on a pseudo-terminal."""

import json
import shutil
from datetime import timedelta

import pytest

from central.devices.site_file import load_site
from central.model.errors import InputError
from central.model.time import local_day
from hil.plant.files.loader import write_recording
from hil.plant.synthetic.site import synthetic_recording
from hil.rig.serial.board import serial_boards
from tests.cable.house import files_in, flash, unripple, write_site
from tests.cable.pty_board import PtyBoard
from unripple.commands import boards as command


@pytest.fixture(scope="module")
def flashed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flashed")
    with PtyBoard(folder / "flash") as board:
        flash(folder, board, "--pins", "7,9", "--polarity", "low", "--no-self-test")
        board.await_firmware()
    (folder / "flash" / "state.bin").write_bytes(b"the house's own history")
    return folder / "flash"


@pytest.fixture
def flash_folder(flashed, tmp_path):
    return shutil.copytree(flashed, tmp_path / "flash")


def without_the_count_of_starts(folder):
    return {path: content for path, content in files_in(folder).items() if path != "boot.json"}


def test_a_sound_board_passes_and_is_left_as_it_was(flashed, flash_folder):
    with PtyBoard(flash_folder) as board:
        result = unripple("bench", "--port", board.port)
        board.await_firmware()
    checks = [line.split()[1] for line in result.stdout.splitlines() if line.startswith("pass")]
    assert checks == ["firmware:", "relays:", "schedule:", "contract:", "restart:", "fallback:", "boot:"]
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "PASS")
    assert without_the_count_of_starts(flash_folder) == without_the_count_of_starts(flashed)
    # The self-test's click, then each block of the four checks, on the board's own pin and at its own level.
    assert board.levels(9).count("0") == 1 + 1 + 2 + 2 + 2


@pytest.mark.parametrize("fault", ["damaged file", "stuck pin", "polarity", "forgets"])
def test_a_faulty_board_fails(flash_folder, monkeypatch, fault):
    if fault == "damaged file":
        (flash_folder / "fw0/edge/core.mpy").write_bytes(b"M")
    if fault == "polarity":
        replies = iter([False, True, True, True])
        monkeypatch.setattr(command, "asker", lambda _: lambda _question: next(replies))
    with PtyBoard(flash_folder, stuck_pin=9 if fault == "stuck pin" else None) as board:
        if fault == "forgets":
            board.on_reset = lambda: (
                (flash_folder / "rig/state.bin").write_bytes(b"?")
                if (flash_folder / "rig").exists()
                else None
            )
        result = unripple("bench", "--port", board.port)
    failed = {"damaged file": "firmware", "forgets": "restart"}.get(fault, "relays")
    assert result.exit_code == 1
    assert result.stdout.splitlines()[-2].startswith(f"FAIL  {failed}:")


def test_a_board_with_no_firmware_is_sent_to_be_flashed(tmp_path):
    with PtyBoard(tmp_path) as board, pytest.raises(InputError, match="run `unripple flash` first"):
        unripple("bench", "--port", board.port)


def test_it_takes_a_house_s_place_in_a_replay(flash_folder, tmp_path):
    recording = synthetic_recording(houses=2, cars=0, days=6)
    (tmp_path / "site").mkdir()
    write_recording(recording, tmp_path / "site")
    day = local_day(recording.first_slot, recording.site.timezone) + timedelta(days=4)
    (tmp_path / "faults.toml").write_text(
        f'[[fault]]\nkind = "power_cut"\nat = {day}T06:00:00Z\nhours = 1\nboard = "house-02"\n'
        f'[[fault]]\nkind = "broker_restart"\nat = {day}T12:00:00Z\nhours = 1\n'
    )
    replay = ("replay", tmp_path / "site", "--scheme", "ripple", "--from", day, "--days", 1)
    replay += ("--faults", tmp_path / "faults.toml")
    unripple(*replay, "--out", tmp_path / "processes")
    with PtyBoard(flash_folder) as board:
        unripple(*replay, "--out", tmp_path / "cable", "--serial", f"house-02={board.port}")
    commands = (tmp_path / "cable" / "commands.csv").read_text()
    assert commands == (tmp_path / "processes" / "commands.csv").read_text()
    assert json.loads((tmp_path / "cable" / "summary.json").read_text())["broken_rules"] == 0
    header, *rows = (line.split(",") for line in commands.splitlines())
    for device, pin in zip(recording.site.boards["house-02"], (7, 9), strict=True):
        applied = "1" + "".join(row[header.index(device.id)] for row in rows)
        assert board.levels(pin).count("0") == applied.count("10") > 0


@pytest.mark.parametrize(
    ("places", "message"),
    [(["COM3"], "not HOUSE=PORT"), (["Haus 9=a"], "no board"), (["Haus 1=a", "haus 1=b"], "repeats")],
)
def test_a_wrong_place_is_refused(tmp_path, places, message):
    with pytest.raises(InputError, match=message), serial_boards(places, load_site(write_site(tmp_path))):
        pass
