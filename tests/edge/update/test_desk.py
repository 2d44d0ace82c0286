"""The board's checks on the operator's requests. The desk touches only files, so it runs on CPython."""

import json
import sys
import time

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from central.devices.site_file import load_site
from central.firmware.board_settings import board_settings
from central.firmware.build.compiler import Firmware
from central.firmware.flashing.settings import NO_BROKER
from central.firmware.update.requests import chunks_of
from edge import loader
from edge.clock import Clock
from edge.controller import Controller
from edge.settings_file import settings_in
from edge.state import Ledger
from edge.store import Store
from shared import admin
from shared.wire import topics
from shared.wire.envelope import Channel
from shared.wire.fields import Writer
from tests.cable.house import files_in, write_site

KEY = b"k" * 32
FIRMWARE = Firmware({"edge/main.py": b"x" * 1500})
BEGIN = Writer().text(FIRMWARE.id).body()


class Bench:
    def __init__(self, folder, monkeypatch):
        self.now_ms = self.restarts = 0
        for name, function in {"sleep_ms": None, "ticks_ms": None, "ticks_diff": int.__sub__}.items():
            monkeypatch.setattr(time, name, function, raising=False)
        from edge.update.desk import AdminHandler

        monkeypatch.setattr(sys.modules["edge.ticks"], "ticks_ms", lambda: self.now_ms)
        monkeypatch.setattr(sys.modules["edge.ticks"], "ticks_diff", int.__sub__)
        monkeypatch.setattr(loader.Boot, "restart", lambda _: setattr(self, "restarts", self.restarts + 1))
        stored = board_settings(load_site(write_site(folder)), "Haus 1", KEY, NO_BROKER, (1, 2), 0)
        (folder / "settings.json").write_text(json.dumps(stored))
        self.boot = loader.Boot()
        self.boot.install(self.boot.clear_spare(), "first")
        self.controller = Controller(settings_in(stored), Store(), Clock(bytes, 0))
        self.desk = AdminHandler(self.boot, self.controller.settings, None, self.controller)

    def sealed(self, kind, details=b"", key=KEY, board="Haus 1"):
        body = admin.request_body(b"n", self.send(self.seal(admin.STATUS, bytes(3))).challenge, details)
        return self.seal(kind, body, key, board)

    def seal(self, kind, body, key=KEY, board="Haus 1"):
        return Channel(key, topics.topic("Zürich Süd", board, topics.ADMIN)).seal(kind, body)

    def send(self, message):
        reply = self.desk.handle(message)
        answers = Channel(KEY, topics.topic("Zürich Süd", "Haus 1", topics.ADMIN_REPLY))
        return reply and admin.Answer.read(answers.open(reply)[1])

    def ask(self, kind, details=b""):
        return self.send(self.sealed(kind, details)).outcome

    def download(self):
        assert self.ask(admin.BEGIN, BEGIN) == admin.DONE
        assert {self.ask(admin.CHUNK, chunk) for chunk in chunks_of(FIRMWARE)} == {admin.DONE}

    def wait(self, ms, is_healthy=False):
        self.now_ms += ms
        return self.desk.tick(is_healthy)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Bench(tmp_path, monkeypatch)


def test_what_is_not_signed_for_this_board_is_dropped_and_counted(bench, tmp_path):
    assert bench.send(bench.sealed(admin.BEGIN, BEGIN, key=b"x" * 32)) is None
    assert bench.send(bench.sealed(admin.BEGIN, BEGIN, board="Haus 2")) is None
    assert bench.controller.state.counters.items() >= {"forged": 1, "other_board": 1}.items()
    assert not (tmp_path / "fw1").exists()


def test_a_request_is_good_once_and_for_minutes_only(bench):
    request = bench.sealed(admin.BEGIN, BEGIN)
    assert [bench.send(request).outcome for _ in range(2)] == [admin.DONE, admin.EXPIRED]
    held_back = bench.sealed(admin.BEGIN, BEGIN)
    bench.wait(11 * 60_000)
    assert bench.send(held_back).outcome == admin.EXPIRED
    assert bench.controller.state.counters["replayed"] == 2


def test_a_repeated_chunk_is_stored_once(bench):
    bench.download()
    assert bench.ask(admin.CHUNK, chunks_of(FIRMWARE)[1]) == admin.OUT_OF_TURN
    assert bench.ask(admin.ACTIVATE) == admin.DONE


@pytest.mark.parametrize(
    "path", ["../main.py", "/main.py", "edge/../../main.py", "id", "a.json", "a//b.py", ".py"]
)
def test_an_update_writes_only_modules_within_its_bank(bench, tmp_path, path):
    bench.ask(admin.BEGIN, BEGIN)
    before = files_in(tmp_path)
    assert bench.ask(admin.CHUNK, Writer().numbers(0).text(path).blob(b"x").body()) == admin.REFUSED
    assert files_in(tmp_path) == before


def test_firmware_that_the_flash_has_changed_is_not_started(bench, tmp_path):
    bench.download()
    (tmp_path / "fw1/edge/main.py").write_bytes(b"y" * 1500)
    assert bench.ask(admin.ACTIVATE) == admin.CORRUPT
    bench.wait(5000)
    assert (bench.restarts, loader.Boot().state["trial"]) == (0, None)


def test_a_failing_flash_is_reported_and_the_firmware_goes_on(bench, tmp_path):
    bench.ask(admin.BEGIN, BEGIN)
    (tmp_path / "fw1/edge").touch()
    assert bench.ask(admin.CHUNK, chunks_of(FIRMWARE)[0]) == admin.FLASH_FAILED


def test_the_restart_waits_until_a_heat_pump_s_block_has_had_its_minimum(bench):
    controller = bench.controller
    shortest = controller.terms.devices["hp"][0].min_block_slots
    controller.commands, controller.state.ledgers["hp"] = "00", Ledger("1" * 20)
    bench.download()
    bench.ask(admin.ACTIVATE)
    for _ in range(shortest):
        controller.state.ledgers["hp"].append("0")
        bench.wait(900_000)
    assert bench.restarts == 0
    controller.state.ledgers["hp"].append("0")
    bench.wait(50)
    assert bench.restarts == 1


def test_a_trial_needs_both_health_and_the_operator(bench):
    bench.download()
    bench.ask(admin.ACTIVATE)
    for steps, mode in (("healthy", "trial"), ("operator", "trial"), ("operator healthy", "running")):
        (boot := loader.Boot()).start(powered_on=False)
        bench.desk = type(bench.desk)(boot, bench.controller.settings, None, bench.controller)
        if "operator" in steps:
            assert bench.ask(admin.BEGIN, BEGIN) == admin.OUT_OF_TURN
        bench.wait(50, is_healthy="healthy" in steps)
        assert boot.mode == mode


def test_the_desk_stays_loaded_only_while_it_is_in_use(bench):
    bench.ask(admin.STATUS)
    assert bench.wait(9 * 60_000) and not bench.wait(60_000)
    bench.ask(admin.BEGIN, BEGIN)
    assert bench.wait(60 * 60_000)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow], max_examples=200)
@given(st.integers(admin.STATUS, admin.KEEP_NETWORK + 1), st.binary(max_size=80))
def test_no_signed_nonsense_crashes_the_board_or_changes_its_firmware(bench, kind, details):
    bench.send(bench.sealed(kind, details))
    bench.send(bench.seal(kind, details))
    assert loader.Boot().state == bench.boot.state | {"bank": "fw0", "trial": None}
