"""The loader on real MicroPython, with firmware that does one thing each."""

import json
import shutil

import pytest

from central.firmware.build.compiler import INSTALLED, LOADER
from edge import loader
from hil.rig.boards.interpreter import find_interpreter
from hil.rig.boards.process import BoardProcess
from tests.cable.house import stored

MINUTE_MS = 60_000
IDLES = "while True:\n        boot.feed()\n        time.sleep_ms(50)"
BEHAVIOURS = {
    "idles": IDLES,
    "confirms": f"boot.confirm()\n    {IDLES}",
    "raises": "raise ValueError('no such pin')",
    "returns": "pass",
    "does not compile": "if",
    "hangs": "time.sleep_ms(9000)",
}


def add_bank(folder, bank, behaviour, rescue=IDLES):
    (folder / bank / "edge/update").mkdir(parents=True)
    (folder / bank / "edge/update/entry.py").write_text(
        f"import time\ndef run(boot):\n    {BEHAVIOURS[behaviour]}\ndef rescue(boot):\n    {rescue}\n"
    )
    (folder / bank / "id").write_text(behaviour)


@pytest.fixture
def flash(tmp_path, monkeypatch):
    if not find_interpreter().is_micropython:
        pytest.skip("there is no MicroPython here")
    monkeypatch.chdir(tmp_path)
    shutil.copy(INSTALLED / LOADER, tmp_path / "main.py")
    add_bank(tmp_path, "fw0", "idles")
    loader.Boot().install("fw0", "idles")
    return tmp_path


def put_on_trial(flash, behaviour):
    boot = loader.Boot()
    add_bank(flash, bank := boot.clear_spare(), behaviour)
    boot.begin_trial(bank, behaviour)


def said(board):
    return board.status.console[0].removeprefix("unripple: ")


@pytest.mark.parametrize(
    ("behaviour", "fault"),
    [
        ("raises", "ValueError: no such pin"),
        ("does not compile", "SyntaxError: invalid syntax"),
        ("returns", "it kept restarting"),
        ("hangs", "it kept restarting"),
    ],
)
def test_firmware_that_does_not_run_is_rolled_back(flash, behaviour, fault):
    put_on_trial(flash, behaviour)
    with BoardProcess(flash, entry="main.py") as board:
        assert (said(board), board.resets) == ("running, firmware idles", loader.MAX_TRIAL_STARTS)
    assert (stored(flash, "boot.json")["rejected"], stored(flash, "boot.json")["fault"]) == (behaviour, fault)


def test_firmware_that_runs_but_is_never_healthy_is_rolled_back_in_time(flash):
    shutil.rmtree(flash / "fw0/edge")
    add_bank(flash, "fw0", "confirms")
    put_on_trial(flash, "idles")
    with BoardProcess(flash, entry="main.py") as board:
        assert said(board) == "trial, firmware idles"
        board.step(pass_ms=44 * MINUTE_MS)
        assert board.resets == 0
        board.step(pass_ms=MINUTE_MS)
        assert said(board) == "running, firmware confirms"


def test_a_crash_loop_ends_in_the_rescue_bank_which_tries_again_every_hour(flash):
    put_on_trial(flash, "raises")
    boot = loader.Boot()
    boot.start(powered_on=False)
    boot.confirm()
    with BoardProcess(flash, entry="main.py") as board:
        assert (said(board), board.resets) == ("safe, firmware idles", loader.MAX_STARTS)
        board.step(pass_ms=60 * MINUTE_MS)
        assert (said(board), board.resets) == ("safe, firmware idles", loader.MAX_STARTS + 2)
        (flash / "fw1/edge/update/entry.py").write_text((flash / "fw0/edge/update/entry.py").read_text())
        board.step(pass_ms=60 * MINUTE_MS)
        assert said(board) == "running, firmware raises"
        board.step(pass_ms=35 * MINUTE_MS)
    assert stored(flash, "boot.json")["starts"] == 0


def test_a_rescue_that_crashes_too_does_not_wear_the_flash(flash):
    shutil.rmtree(flash / "fw0/edge")
    add_bank(flash, "fw0", "raises", rescue="raise OSError")
    with BoardProcess(flash, entry="main.py") as board:
        written = (flash / "boot.json").stat().st_mtime_ns
        board.step(pass_ms=59 * MINUTE_MS)
        assert (board.resets, (flash / "boot.json").stat().st_mtime_ns) == (loader.MAX_STARTS, written)


def test_power_cuts_are_no_crash_loop(flash):
    for _ in range(2 * loader.MAX_STARTS):
        (boot := loader.Boot()).start(powered_on=True)
        assert boot.mode == loader.RUNNING


@pytest.mark.parametrize("content", [b"", b"\xff\xfe", b"[]", b"{}", json.dumps({"bank": "fw2"}).encode()])
def test_with_a_damaged_boot_record_it_starts_a_whole_bank(flash, content):
    (flash / "boot.json").write_bytes(content)
    with BoardProcess(flash, entry="main.py") as board:
        assert said(board) == "running, firmware idles"


def test_a_flash_that_cannot_be_written_runs_the_old_firmware(flash):
    put_on_trial(flash, "confirms")
    (flash / "boot.json.new").mkdir()
    with BoardProcess(flash, entry="main.py") as board:
        assert said(board) == "running, firmware idles"
