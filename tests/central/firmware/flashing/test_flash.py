"""`unripple flash`, with the real mpremote against real MicroPython on a pseudo-terminal."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from central.devices.site_file import load_site
from central.drivers.mqtt.brokers import EmbeddedBroker
from central.firmware.build import compiler as firmware
from central.firmware.flashing import console, relay_check
from central.firmware.flashing.board import held
from central.firmware.keys import KeyStore
from central.model.errors import InputError
from edge import store
from edge.settings_file import load
from edge.terms import TermsInForce
from shared.contract import Contract
from tests.cable.house import SITE, WIFI_PASSWORD, files_in, flash, stored, unripple, write_site
from tests.cable.pty_board import PtyBoard
from unripple.commands import boards as command


@pytest.fixture(autouse=True)
def only_stand_ins(monkeypatch):
    monkeypatch.setattr(list_ports, "comports", list)
    monkeypatch.setattr(relay_check, "CLICK_S", 0)


@pytest.fixture
def board(tmp_path):
    with PtyBoard(tmp_path / "flash") as board:
        yield board


def keys(tmp_path):
    return KeyStore("Zürich Süd", tmp_path / "keys")


def answer(monkeypatch, *answers):
    replies = iter(answers)
    monkeypatch.setattr(command, "asker", lambda _: lambda _question: next(replies))


def test_a_new_board_is_tested_flashed_and_reaches_its_broker(tmp_path, board, caplog, monkeypatch):
    commands, popen = [], subprocess.Popen.__init__
    monkeypatch.setattr(
        subprocess.Popen, "__init__", lambda *a, **k: (commands.append(a[1:]), popen(*a, **k))[1]
    )
    (board.flash / "main.py").write_text("maker = 'demo'")
    with EmbeddedBroker() as broker:
        result = flash(
            tmp_path, board, "--broker", broker.address, "--wait", 60, "--profile", "T-Relay", wifi="cellar"
        )
    assert result.exit_code == 0
    assert "Broker:    reached" in result.stdout
    assert [board.levels(pin) for pin in (21, 19)] == [["0", "1", "0", "input", "0"]] * 2

    settings, credentials = load(str(board.flash / "settings.json")), keys(tmp_path).credentials("Haus 1")
    assert (settings.key, settings.broker.password) == (credentials.key, credentials.login.password)
    assert settings.networks == [{"ssid": "cellar", "password": WIFI_PASSWORD}]
    assert [relay.contract for relay in settings.relays] == [
        device.contract for device in load_site(tmp_path / "site").boards["Haus 1"]
    ]
    files = files_in(board.flash)
    assert {"fw0/edge/core.mpy", "lib/umqtt/simple.mpy"} <= set(files)
    assert files["main.py.before"] == b"maker = 'demo'"
    shown = result.output + caplog.text + repr(commands)
    assert f"password {stored(board.flash)['setup']['password']}," in result.stdout
    assert not any(
        secret in shown for secret in ("Paßwort", credentials.key.hex(), credentials.login.password)
    )


def test_the_three_arguments_are_enough_for_plain_micropython(tmp_path):
    with PtyBoard(tmp_path / "flash", bare=True) as board:
        done = subprocess.run(
            [sys.executable, "-m", "unripple", "flash", write_site(tmp_path), "haus 2", "--port", board.port],
            env=os.environ | {"UNRIPPLE_KEYS": str(tmp_path / "keys")},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr
    assert "self-test was left out" in done.stderr
    assert stored(board.flash)["key"] == keys(tmp_path).ensure(["Haus 2"]).boards["Haus 2"].key.hex()


def test_flashing_again_keeps_history_wiring_and_network(tmp_path, board, caplog):
    flash(
        tmp_path,
        board,
        "--pins",
        "GPIO7, 9",
        "--polarity",
        "low",
        "--broker",
        "127.0.0.1:1",
        "--country",
        "ch",
    )
    board.await_firmware()
    before, history = stored(board.flash), store.frame(b"what was blocked")
    (board.flash / "state.bin").write_bytes(history)
    terms = TermsInForce(load(str(board.flash / "settings.json")).relays, store.Store(str(board.flash)))
    terms.change({"ewh": (Contract(4), terms.devices["ewh"][1])}, number=7)
    next_key = keys(tmp_path).begin_rotation("Haus 1").next_key
    head, pump, heater, other = SITE.split("[[device]]")
    write_site(tmp_path, "[[device]]".join([head, heater, pump, other]))
    board.events.clear()

    result = flash(tmp_path, board, wifi=None)

    assert "History:   kept" in result.stdout
    assert (board.flash / "state.bin").read_bytes() == history
    after = stored(board.flash)
    assert {relay["device"]: (relay["pin"], relay["active"]) for relay in after["relays"]} == {
        "hp": (7, 0),
        "ewh": (9, 0),
    }
    assert all(after[name] == before[name] for name in ("wifi", "broker", "setup"))
    assert keys(tmp_path).credentials("Haus 1").accepted_keys == (next_key,) == (bytes.fromhex(after["key"]),)
    terms = TermsInForce(load(str(board.flash / "settings.json")).relays, store.Store(str(board.flash)))
    terms.load()
    assert (terms.number, terms.devices["ewh"][0]) == (7, Contract(72))
    assert sorted(path.name for path in board.flash.glob("fw?")) == ["fw1"]
    # The work was done after a reset, with no watchdog armed.
    assert "watchdog" not in board.events[board.events.index("reset") : board.events.index("pin 7 input")]

    flash(tmp_path, board, house="Haus 2")
    assert "this board was 'Haus 1'" in caplog.text
    assert not (board.flash / "state.bin").exists()


def test_a_cable_pulled_halfway_leaves_the_old_firmware_in_charge(tmp_path, board, monkeypatch):
    flash(tmp_path, board)
    board.await_firmware()
    before = files_in(board.flash)
    monkeypatch.setattr(console, "_SILENCE_S", 3)
    board.unplug_after_bytes = 50_000
    with pytest.raises(InputError, match="stopped answering"):
        flash(tmp_path, board, "--pins", "5,6")
    after = files_in(board.flash)
    assert any(path.startswith("fw1/") for path in after)
    assert {path for path in before if after[path] != before[path]} <= {"boot.json"}
    assert stored(board.flash, "boot.json")["bank"] == "fw0"


def test_the_installer_can_correct_the_polarity(tmp_path, board, monkeypatch):
    answer(monkeypatch, False, True, True, True)
    assert "confirmed by you" in flash(tmp_path, board).stdout
    assert [relay["active"] for relay in stored(board.flash)["relays"]] == [0, 0]


@pytest.mark.parametrize(
    ("stuck_pin", "answers", "cause"),
    [(2, (True, True), "pin 2 does not go high"), (None, (True, False), "hp does not follow pin 1")],
)
def test_a_failed_self_test_writes_nothing_and_leaves_no_relay_on(
    tmp_path, monkeypatch, stuck_pin, answers, cause
):
    answer(monkeypatch, *answers)
    with PtyBoard(tmp_path / "flash", stuck_pin=stuck_pin) as board:
        result = flash(tmp_path, board)
    assert (result.exit_code, files_in(board.flash)) == (1, {})
    assert cause in result.stderr
    assert board.levels(1)[-1] == board.levels(2)[-1] == "input"


def test_another_bytecode_version_gets_source_that_runs(tmp_path, board, monkeypatch, caplog):
    monkeypatch.setattr(firmware, "emitted_version", lambda: 7)
    assert "as source" in flash(tmp_path, board).stdout
    assert "emits .mpy version 7, and the board loads version 6" in caplog.text
    assert not list(board.flash.rglob("*.mpy"))
    board.await_firmware()


def test_a_file_that_reads_back_changed_is_noticed(board):
    with held(board.port) as session:
        session.run(
            "_open = open\ndef open(path, mode):\n return _open('other' if 'r' in mode else path, mode)"
        )
        (board.flash / "other").write_bytes(b"flipped")
        with pytest.raises(InputError, match="reads back changed"):
            session.write("file", b"written")


def test_the_only_board_is_found(tmp_path, board, monkeypatch):
    class Port(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    pico = Port(device=board.port, vid=0x2E8A, description="Board in FS mode")
    modem = Port(device=str(tmp_path / "modem"), vid=0x1199, description="modem")
    with pytest.raises(InputError, match="no board found"):
        unripple("flash", write_site(tmp_path), "Haus 1", "--keys", tmp_path / "keys")
    monkeypatch.setattr(list_ports, "comports", lambda: [modem, pico])
    with held(None) as session:
        assert session.port == board.port
    modem.vid = 0x1A86
    with pytest.raises(InputError, match=r"2 boards found.*--port"):
        console.Console(None)


def test_a_port_that_is_missing_busy_or_silent_is_named(tmp_path, board, monkeypatch):
    with pytest.raises(InputError, match="no such port"):
        console.Console(str(tmp_path / "missing"))
    with held(board.port), pytest.raises(InputError, match="another program"):
        console.Console(board.port)
    board.unplug_after_bytes = 0
    monkeypatch.setattr(console, "_GREETING_S", 0.2)
    with pytest.raises(InputError, match=r"does not answer.*--image"):
        console.Console(board.port, patience_s=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["Haus 3"], "did you mean 'Haus"),
        (["Haus 1", "--profile", "trelai"], "did you mean 't-relay'"),
        (["Haus 1", "--pins", "1-2"], "not a list of pin numbers"),
        (["Haus 1", "--polarity", "up"], "neither high nor low"),
        (["Haus 1", "--broker", "mqtt://me:secret@127.0.0.1"], "leave the login out"),
        (["Haus 1", "--broker", "mqtts://127.0.0.1"], "ca=FILE"),
        (["Haus 1", "--wifi", "x" * 33], "1 to 32 bytes"),
        (["Haus 1", "--country", "Schweiz"], "two-letter"),
        (["Haus 1", "--ceilings", "lower/site"], "ewh already passes its ceiling"),
        (["Haus 1", "--owner-key", "site/site.toml"], "no public key"),
        (["Haus 1", "--image", "site/site.toml"], "not a MicroPython image"),
    ],
)
def test_bad_input_is_refused_before_any_port_is_opened(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    write_site(tmp_path / "lower", SITE.replace("= 18", "= 17"))
    with pytest.raises(InputError, match=message):
        unripple("flash", write_site(tmp_path), *options, "--port", tmp_path / "missing", "--keys", "keys")
    assert not (tmp_path / "keys").exists()
