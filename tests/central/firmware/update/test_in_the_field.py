"""The operator's commands, to a board that `flash` made, through Mosquitto with TLS and its access rules."""

import json
import shutil
from dataclasses import replace
from functools import partial
from itertools import count
from random import Random
from types import SimpleNamespace

import pytest

from central.devices.site_file import load_site
from central.drivers.mqtt.transport import BrokerAddress, Transport
from central.firmware.keys import KeyStore
from central.firmware.update import admin_line
from central.model.errors import InputError
from shared import admin
from shared.contract import Contract
from tests.cable.house import SITE, changed_firmware, flash, stored, unripple, write_site
from tests.cable.pty_board import PtyBoard
from tests.central.firmware.update.field import Field
from tests.central.service.deployment.deployed import Deployed
from tests.central.service.harness import eventually


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    ceilings = write_site(folder / "ceilings", SITE.replace("= 18", "= 20"))
    with Deployed(folder, [write_site(folder)]) as broker:
        with PtyBoard(folder / "flash") as board:
            url = broker.made.board_url.replace("localhost", "127.0.0.1")
            flash(folder, board, "--broker", url, "--ceilings", ceilings, "--no-self-test")
            board.await_firmware()
        settings = stored(folder / "flash") | {"ntp_host": None}  # Tests stay on loopback.
        (folder / "flash/settings.json").write_text(json.dumps(settings, ensure_ascii=False))
        yield SimpleNamespace(folder=folder, url=url, service=BrokerAddress.parse(broker.made.service_url))


@pytest.fixture
def house(installed, tmp_path, monkeypatch):
    for name in ("flash", "keys", "site"):
        shutil.copytree(installed.folder / name, tmp_path / name)
    monkeypatch.setattr(
        admin_line, "Patience", partial(admin_line.Patience, resend_s=0.3, poll_s=0.05, restart_s=200)
    )
    site = load_site(tmp_path / "site")
    store = KeyStore(site.name, tmp_path / "keys")
    login = store.read().central
    central = replace(installed.service, user=login.username, password=login.password)

    def operator(group, command, *more):
        return unripple(
            group, command, tmp_path / "site", *more, "--broker", installed.url, "--keys", store.path.parent
        )

    return SimpleNamespace(
        field=lambda: Field(tmp_path / "flash", site, "Haus 1", store, central),
        operator=operator,
        store=store,
    )


def test_an_update_survives_lost_messages_and_a_power_cut(house, tmp_path, monkeypatch):
    source = changed_firmware(tmp_path / "new", "edge/main.py", "def second_release(): pass")
    publish, dice, chunks = Transport.publish, Random(1), count()

    def unreliable(transport, topic, payload):
        if payload[1] == admin.CHUNK and next(chunks) == 20:
            field.cut_power.set()
        return (topic.endswith("/admin") and dice.random() < 0.05) or publish(transport, topic, payload)

    with house.field() as field:
        monkeypatch.setattr(Transport, "publish", unreliable)
        result = house.operator("update", "firmware", "Haus 1", "--source", source)
        assert (result.exit_code, result.stdout[:27]) == (0, "Haus 1: updated to firmware")
        again = house.operator("update", "firmware", "Haus 1", "--source", source)
    assert again.stdout == result.stdout.replace("updated to", "runs")
    assert (
        stored(tmp_path / "flash", "boot.json").items()
        >= {"bank": "fw1", "rescue": "fw0", "trial": None}.items()
    )
    assert b"second_release" in (tmp_path / "flash/fw1/edge/main.mpy").read_bytes()
    assert field.board.resets == 1


def test_firmware_that_crashes_is_rolled_back_and_the_operator_told_why(house, tmp_path):
    source = changed_firmware(tmp_path / "new", "edge/controller.py", "raise ValueError('a bad release')")
    with house.field():
        result = house.operator("update", "firmware", "Haus 1", "--source", source)
        status = house.operator("update", "status", "Haus 1", "--wait", 60)
    assert result.exit_code == 1
    assert "FAILED: rolled back" in result.stdout and "a bad release" in result.stdout
    assert "running; rolled back" in status.stdout


def test_a_crash_loop_releases_and_can_be_mended_from_afar(house, tmp_path):
    (tmp_path / "flash/fw0/edge/controller.mpy").write_bytes(b"worn out")
    with house.field() as field:
        status = house.operator("update", "status", "Haus 1", "--wait", 60)
        assert (status.exit_code, "in safe mode" in status.stdout) == (1, True)
        assert field.board.status.pins == {"1": 0, "2": 0}
        assert "safe mode" in house.operator("update", "terms", "Haus 1").stdout
        assert "updated to" in house.operator("update", "firmware", "Haus 1").stdout
        assert field.peer.online


def test_terms_change_within_the_ceilings_and_no_further(house, tmp_path):
    with house.field() as field:
        write_site(tmp_path, SITE.replace("= 18", "= 20"))
        assert house.operator("update", "terms", "Haus 1").exit_code == 0
        write_site(tmp_path, SITE.replace("= 18", "= 20.25"))
        refused = house.operator("update", "terms", "Haus 1")
        assert (refused.exit_code, "passes its ceiling" in refused.stdout) == (1, True)
        field.peer.report = None
        field.cut_power.set()
        eventually(lambda: not field.cut_power.is_set())
        assert eventually(lambda: field.peer.report).relays[1].contract == Contract(80)


def test_a_rotation_that_is_broken_off_strands_nobody(house, tmp_path, monkeypatch):
    old = house.store.credentials("Haus 1").key
    with house.field() as field:
        with monkeypatch.context() as patch, pytest.raises(RuntimeError):
            patch.setattr(KeyStore, "confirm_rotation", lambda *_: (_ for _ in ()).throw(RuntimeError))
            house.operator("keys", "rotate", "Haus 1")
        new = house.store.credentials("Haus 1").next_key
        eventually(lambda: field.peer.key == new)
        assert house.operator("keys", "rotate", "Haus 1").stdout == "Haus 1: has a new key\n"
    assert house.store.credentials("Haus 1").accepted_keys == (new,) != (old,)
    assert (stored(tmp_path / "flash")["key"], field.board.resets) == (new.hex(), 1)


def test_an_absent_board_fails_and_keeps_its_key(house):
    before = house.store.read()
    result = house.operator("keys", "rotate", "--wait", 1)
    assert (result.exit_code, result.stdout.count("FAILED: no answer in 1 s")) == (1, 2)
    assert house.store.read() == before


def test_a_revoked_board_is_listed_and_sent_nothing(house, tmp_path):
    keys = (tmp_path / "site", "--keys", tmp_path / "keys")
    unripple("keys", "revoke", keys[0], "haus 1", *keys[1:])
    unripple("keys", "make", *keys)
    first, second = unripple("keys", "list", *keys).stdout.splitlines()
    assert (first, second[:14]) == ("Haus 1: revoked", "Haus 2: active")
    with pytest.raises(InputError, match="was revoked"):
        house.operator("update", "terms", "Haus 1")
    unripple("keys", "make", keys[0], "Haus 1", *keys[1:])
    assert unripple("keys", "list", *keys).stdout.startswith("Haus 1: active")


def test_firmware_that_does_not_compile_is_sent_to_nobody(house, tmp_path):
    with pytest.raises(InputError, match=r"edge/main.py.*SyntaxError"):
        house.operator(
            "update", "firmware", "--source", changed_firmware(tmp_path / "new", "edge/main.py", "if")
        )
