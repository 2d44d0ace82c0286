import pytest

from central.firmware.flashing.settings import PASSWORD_VARIABLE, WifiOptions, network_warnings
from central.model.errors import InputError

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


@pytest.mark.parametrize("password", ["short", "first line\nsecond line", "z" * 64])
def test_an_impossible_password_is_refused_and_not_shown(tmp_path, password):
    (tmp_path / "wifi").write_text(password)
    with pytest.raises(InputError, match="8 to 63") as raised:
        WifiOptions("net", tmp_path / "wifi")
    assert password not in str(raised.value)


def test_a_real_board_that_can_reach_nobody_is_warned_of():
    wifi, broker = network_warnings({"broker": {"host": "127.0.0.1"}}, is_computer=False)
    assert "--wifi" in wifi and "--broker" in broker
    assert (
        network_warnings({"wifi": {"ssid": "a"}, "broker": {"host": "grid.example", "ca": ["A"]}}, False)
        == []
    )
