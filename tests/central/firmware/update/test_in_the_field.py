"""The operator's commands, to a board that `flash` made, through Mosquitto with TLS and its access rules."""

import json
import shutil
from dataclasses import replace
from functools import partial
from itertools import count
from random import Random
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from central.devices.site_file import load_site
from central.drivers.mqtt.brokers import Mosquitto
from central.drivers.mqtt.transport import BrokerAddress, Transport
from central.firmware.board_settings import settings_bytes
from central.firmware.keys import KeyStore
from central.firmware.signing import read_owner_key
from central.firmware.update import admin_line
from central.model.errors import InputError
from shared import admin
from shared.contract import Contract
from shared.wire.report import Health
from tests.cable.house import SITE, WIFI_PASSWORD, changed_firmware, flash, stored, unripple, write_site
from tests.cable.pty_board import PtyBoard
from tests.central.firmware.update.field import Field
from tests.central.service.deployment.deployed import Deployed
from tests.central.service.harness import eventually
from tests.edge.test_network import certify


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
    assert b"second_release" in (tmp_path / "flash/fw1/edge/core.mpy").read_bytes()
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
    (tmp_path / "flash/fw0/edge/core.mpy").write_bytes(b"worn out")
    with house.field() as field:
        status = house.operator("update", "status", "Haus 1", "--wait", 60)
        assert (status.exit_code, "in safe mode" in status.stdout) == (1, True)
        assert field.board.status.pins == {"1": 0, "2": 0}
        assert Health(eventually(lambda: field.peer.report).health).boot_mode == "safe"
        assert "safe mode" in house.operator("update", "terms", "Haus 1").stdout
        assert "updated to" in house.operator("update", "firmware", "Haus 1").stdout
        assert field.peer.online


def test_a_board_with_an_owner_s_key_takes_only_what_its_owner_has_signed(house, tmp_path):
    pem = serialization.Encoding.PEM
    for name in ("thief", "owner"):
        key = rsa.generate_private_key(65537, 2048)
        (tmp_path / name).write_bytes(
            key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        )
        source = changed_firmware(tmp_path / f"{name}'s", "edge/main.py", f"def {name}(): pass")
        unripple("update", "sign", tmp_path / name, "--source", source, "--out", tmp_path / f"{name}.json")
    public = key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo)
    (tmp_path / "public").write_bytes(public)
    settings = stored(tmp_path / "flash") | {"owner_key": read_owner_key(tmp_path / "public")}
    (tmp_path / "flash/settings.json").write_bytes(settings_bytes(settings))
    borrowed = stored(tmp_path, "thief.json") | {"signature": stored(tmp_path, "owner.json")["signature"]}
    (tmp_path / "borrowed.json").write_text(json.dumps(borrowed))
    with house.field():
        for options in ([], ["--signed", tmp_path / "thief.json"], ["--signed", tmp_path / "borrowed.json"]):
            options = options or ["--source", source]
            assert "its owner has signed" in house.operator("update", "firmware", "Haus 1", *options).stdout
        assert not (tmp_path / "flash/fw1").exists()
        signed = house.operator("update", "firmware", "Haus 1", "--signed", tmp_path / "owner.json")
    assert "updated to" in signed.stdout
    with pytest.raises(InputError, match="this is the private key"):
        read_owner_key(tmp_path / "owner")


def test_a_network_is_changed_on_trial_and_one_that_fails_is_rolled_back(house, tmp_path):
    def change(name, *more):
        (tmp_path / "password").write_text(f"{name}'s password")
        options = ("--wifi", name, "--wifi-password-file", tmp_path / "password", *more)
        return house.operator("update", "network", "Haus 1", *options).stdout

    before = stored(tmp_path / "flash")
    with house.field() as field:
        field.world = {"wifi": [["nowhere", WIFI_PASSWORD], ["Büro", "Büro's password"]]}
        assert "FAILED: no answer by the new settings" in change("mistyped", "--wait", 2)
        field.skip_ms = admin.NETWORK_TRIAL_MS
        assert house.operator("update", "status", "Haus 1", "--wait", 60).exit_code == 0
        assert stored(tmp_path / "flash") == before
        assert change("Büro") == change("next year", "--spare") == "Haus 1: has the new network settings\n"
    after = stored(tmp_path / "flash")
    assert [each["ssid"] for each in (after["wifi"], *after["spare_wifi"])] == [
        "Büro",
        "next year",
        "nowhere",
    ]
    assert field.board.resets == 0


def test_a_board_moves_to_another_broker_and_authority(house, tmp_path):
    before = stored(tmp_path / "flash")["broker"]
    ca_file, lines = certify(tmp_path, "next")
    with house.field(), Mosquitto(settings=[*lines, "allow_anonymous true"]) as broker:
        url = f"mqtts://localhost:{broker.address.port}?ca={ca_file}"
        assert house.operator("update", "network", "Haus 1", "--new-broker", url).exit_code == 0
    after = stored(tmp_path / "flash")["broker"]
    assert (after["port"], after["password"]) == (broker.address.port, before["password"])
    assert after["ca"] != before["ca"]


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
