import base64
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from central.devices.site_file import load_site
from central.firmware.flashing.settings import (
    PASSWORD_VARIABLE,
    Draft,
    WifiOptions,
    link_advice,
    network_warnings,
)
from central.model.errors import InputError
from tests.cable.house import write_site

PASSWORD = " Grüezi mitenand "


@pytest.fixture(autouse=True)
def no_password_in_the_environment(monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["", "\n", "\r\n\r\n"])
def test_a_password_file_is_read_however_it_was_saved(tmp_path, encoding, ending):
    (tmp_path / "wifi").write_bytes((PASSWORD + ending).encode(encoding))
    assert WifiOptions("net", tmp_path / "wifi").settings(None, None) == {"ssid": "net", "password": PASSWORD}


def test_the_prompt_is_the_last_resort(monkeypatch):
    before = {"ssid": "old", "password": "old password"}
    assert WifiOptions("new").settings(before, lambda _: PASSWORD)["password"] == PASSWORD
    assert WifiOptions("old").settings(before, lambda _: PASSWORD)["password"] == PASSWORD
    assert WifiOptions("old").settings(before, None) == before
    with pytest.raises(InputError, match="needs its password"):
        WifiOptions("new").settings(before, None)
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    assert WifiOptions("new").settings(before, None)["password"] == PASSWORD
    assert WifiOptions().settings(before, None) == before


@pytest.mark.parametrize(("keeps", "spares"), [(False, []), (True, ["a", "b", "c"])])
def test_a_new_network_replaces_the_others_unless_they_are_kept(tmp_path, keeps, spares):
    before = {"wifi": {"ssid": "a"}, "spare_wifi": [{"ssid": name} for name in "bcd"]}
    draft = Draft(load_site(write_site(tmp_path)), "Haus 1", wifi=WifiOptions("new", keeps_others=keeps))
    networks = draft.network(before, lambda _: PASSWORD)
    assert [each["ssid"] for each in (networks["wifi"], *networks["spare_wifi"])] == ["new", *spares]


@pytest.mark.parametrize("password", ["short", "first line\nsecond line", "z" * 64])
def test_an_impossible_password_is_refused_and_not_shown(tmp_path, password):
    (tmp_path / "wifi").write_text(password)
    with pytest.raises(InputError, match="8 to 63") as raised:
        WifiOptions("net", tmp_path / "wifi")
    assert password not in str(raised.value)


def test_a_real_board_that_can_reach_nobody_is_warned_of():
    wifi, broker = network_warnings({"broker": {"host": "127.0.0.1"}}, "rp2")
    assert "--wifi" in wifi and "--broker" in broker
    assert (
        network_warnings(
            {"wifi": {"ssid": "a"}, "broker": {"host": "grid.example", "ca": [authority(ec.SECP256R1())]}},
            "rp2",
        )
        == []
    )


def authority(curve):
    key, name, now = (
        ec.generate_private_key(curve),
        x509.Name.from_rfc4514_string("CN=ours"),
        datetime.now(UTC),
    )
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, now, now).sign(key, hashes.SHA256())
    return base64.b64encode(made.public_bytes(Encoding.DER)).decode()


def test_a_slow_chain_and_a_country_that_has_no_effect_are_warned_of():
    broker = {"host": "grid.example", "ca": [authority(ec.SECP521R1())]}
    stored = {"wifi": {"ssid": "a", "country": "CH"}, "broker": broker}
    country, chain = network_warnings(stored, "esp32")
    assert "--country" in country and "521 bits" in chain and network_warnings(stored, "rp2") == [chain]


def test_a_pico_that_does_not_join_is_told_of_wpa3():
    assert "WPA3" in link_advice("Wi-Fi: OSError('cannot join',)", "rp2")
    assert "WPA3" not in link_advice("Wi-Fi: it has not joined yet", "esp32") + link_advice("DNS: 110", "rp2")
