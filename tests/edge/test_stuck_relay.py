"""A reset in the middle of a block, on pins that keep their levels over it, as an ESP32's do."""

import json
from itertools import combinations

import pytest

from central.drivers.mqtt.brokers import Mosquitto, find_mosquitto
from hil.rig.boards.flash import relay_commands
from hil.rig.boards.install import firmware_for, install
from hil.rig.boards.interpreter import find_interpreter
from tests.edge.cellar import Cellar
from tests.edge.on_micropython import needs_micropython, run_script
from tests.release.first_firmware import install_first_release

pytestmark = [
    needs_micropython,
    pytest.mark.skipif(not find_mosquitto(), reason="Mosquitto is not installed"),
]
DAMAGES = {
    "settings": ("settings.json", lambda content: content[:100]),
    "polarity": ("settings.json", lambda content: content.replace(b'"active":1', b'"active":0', 1)),
    "list": ("release.bin", lambda content: content[:2] + b"\1" + content[3:]),
    "state": ("state.bin", lambda content: content[:-1]),
    "boot record": ("boot.json", lambda _: b""),
    "entry": ("{}/edge/update/entry.mpy", lambda _: b""),
    "base": ("{}/edge/base.mpy", lambda _: b""),
    "one letter": ("{}/edge/core.mpy", lambda content: content.replace(b"state.bin", b"state.bim")),
    "seal": ("{}/id", lambda _: b""),
}


@pytest.fixture(scope="module")
def broker():
    with Mosquitto() as broker:
        yield broker


def blocking(stack, flash, broker, loader="today's", bank="fw0"):
    if loader == "first":
        if bank == "fw1":  # As after an update.
            install(flash, firmware_for(find_interpreter()))
            (flash / "fw0").rename(flash / "fw1")
        install_first_release(flash)
        record = {"bank": bank, "rescue": "fw0", "trial": None, "starts": 0, "fault": "", "rejected": ""}
        (flash / "boot.json").write_text(json.dumps(record))
    cellar = Cellar(stack, flash, broker.address)
    cellar.power_on()
    cellar.schedule("0" * 96, "0" * 96)
    assert cellar.run(1) == ["0", "0"]
    return cellar


def damage(flash, name, bank="fw0"):
    path, change = DAMAGES[name]
    path = flash / path.format(bank)
    path.write_bytes(change(path.read_bytes()))


def test_the_first_release_shows_the_fault(stack, tmp_path, broker):
    cellar = blocking(stack, tmp_path, broker, "first")
    damage(tmp_path, "settings")
    assert relay_commands(cellar.wait(1, reset="watchdog"), 2) == "00"


@pytest.mark.parametrize("name", DAMAGES)
@pytest.mark.parametrize(("loader", "bank"), [("today's", "fw0"), ("first", "fw1")])
def test_the_watchdog_and_a_damaged_file_leave_no_relay_blocking(stack, tmp_path, broker, loader, bank, name):
    cellar = blocking(stack, tmp_path, broker, loader, bank)
    damage(tmp_path, name, bank)
    status = cellar.wait(1, reset="watchdog")
    if (loader, name) == (
        "first",
        "polarity",
    ):  # Its safe mode believes the settings. Only a cable mends that.
        assert status.edges[:2] == [["21", 0], ["20", 0]]
    else:
        assert relay_commands(status, 2) == "11" and cellar.board.resets


@pytest.mark.parametrize("names", list(combinations(["polarity", "list", "entry"], 2)))
def test_a_crash_and_two_damaged_files_leave_no_relay_blocking(stack, tmp_path, broker, names):
    cellar = blocking(stack, tmp_path, broker)
    for name in names:
        damage(tmp_path, name)
    assert relay_commands(cellar.wait(1, reset="crash"), 2) == "11" and cellar.board.resets


def test_the_first_loader_s_own_restart_releases_first(stack, tmp_path, broker):
    cellar = blocking(stack, tmp_path, broker, "first", "fw1")
    record = json.loads((tmp_path / "boot.json").read_text()) | {"bank": "fw0", "trial": "fw1"}
    (tmp_path / "boot.json").write_text(json.dumps(record))
    cellar.power_on()
    cellar.talk()
    assert cellar.run(2)[1] == "10"
    damage(tmp_path, "settings")
    status = cellar.wait(900)  # The trial runs out, and the first firmware then fails on its settings.
    assert relay_commands(status, 2) == "11" and cellar.board.resets


def test_a_board_whose_loader_has_rotted_blocks_no_more_and_says_so(stack, tmp_path, broker):
    cellar = blocking(stack, tmp_path, broker)
    (tmp_path / "main.py").write_bytes(b"\0" + (tmp_path / "main.py").read_bytes()[1:])
    assert cellar.run(2) == ["11", "11"] and cellar.report.mode == "flash_failed"


def test_a_release_that_was_interrupted_is_carried_out_by_the_next():
    assert run_script("chip", "interrupted_release") == [[1, 1], [0, 0]]


def test_firmware_with_a_changed_byte_does_not_switch_and_says_so(stack, tmp_path, broker):
    cellar = blocking(stack, tmp_path, broker)
    damage(tmp_path, "one letter")
    assert cellar.power_on().console[0].startswith("unripple: safe")
    assert "files are damaged" in (tmp_path / "boot.json").read_text()
