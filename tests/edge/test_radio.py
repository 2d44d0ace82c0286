"""Several networks, a radio that is stuck, and the set-up page, on the built firmware."""

import json
import socket
from urllib.parse import urlencode

import pytest

from hil.rig.boards.flash import BUTTON_PIN, relay_commands
from tests.central.service.storage.postgres import free_port
from tests.edge.cellar import Cellar
from tests.edge.on_micropython import needs_micropython

pytestmark = needs_micropython
OLD, NEW = ["rig", ""], ["Fritz & Söhne+", "100% geheim=🔥"]


@pytest.fixture
def cellar(stack, tmp_path, mosquitto):
    setup = {"ssid": "unripple-1234", "password": "made-up-word", "port": free_port()}
    more = {"setup": setup, "spare_wifi": [{"ssid": "spare", "password": "12345678"}]}
    cellar = Cellar(stack, tmp_path, mosquitto().address, more=more)
    cellar.port = setup["port"]
    return cellar


def connects_within(cellar, seconds):
    return any(cellar.wait(10).connected for _ in range(seconds // 10))


def visit(cellar, *pieces):
    with socket.create_connection(("127.0.0.1", cellar.port), 60) as line:
        for piece in pieces:
            line.sendall(piece)
            cellar.board.step(pass_ms=50)
        return line.makefile("rb").read().decode()


def enter(cellar, ssid, password):
    form = urlencode({"ssid": ssid, "password": password}).encode()
    return visit(cellar, b"POST / HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % len(form), form[:9], form[9:])


def test_it_goes_on_to_its_next_network(cellar):
    assert not cellar.power_on(wifi=[["spare", "12345678"]]).connected
    assert connects_within(cellar, 60)


@pytest.mark.parametrize("pico_radio", [False, True])
def test_a_radio_that_is_associated_but_dead_is_switched_off_and_on(cellar, pico_radio):
    cellar.power_on(pico_radio=pico_radio)
    assert not cellar.wait(1, stuck_radio=True).connected
    assert connects_within(cellar, 120) and cellar.board.resets == 0


def test_a_long_press_opens_the_page_and_only_a_network_that_works_is_kept(cellar, tmp_path):
    cellar.power_on(wifi=[OLD])
    before = (tmp_path / "settings.json").read_bytes()
    for seconds in (0, 4):
        assert not cellar.wait(seconds, inputs={BUTTON_PIN: 0}, wifi=[NEW]).access_point
    assert cellar.wait(1).access_point == {"ssid": "unripple-1234", "key": "made-up-word", "security": 3}
    assert "<form" in visit(cellar, b"GET / HTTP/1.1\r\n\r\n")
    assert "8 to 63" in enter(cellar, NEW[0], "short")

    assert "now tries" in enter(cellar, NEW[0], "a wrong password")
    assert not cellar.wait(3).access_point
    cellar.wait(30)
    assert cellar.wait(1).access_point and "could not join" in visit(cellar, b"GET / HTTP/1.1\r\n\r\n")
    assert (tmp_path / "settings.json").read_bytes() == before

    enter(cellar, *NEW)
    assert connects_within(cellar, 30) and not cellar.board.status.access_point
    assert cellar.power_on(wifi=[NEW]).connected
    stored = json.loads((tmp_path / "settings.json").read_bytes())
    assert [each["ssid"] for each in stored["spare_wifi"]] == ["rig", "spare"]


def test_an_hour_without_a_network_opens_it_once_and_the_relays_go_on(stack, tmp_path, mosquitto):
    more = {"setup": {"ssid": "a", "password": "made-up-word", "port": (port := free_port())}}
    cellar = Cellar(stack, tmp_path, mosquitto().address, more=more | {"rtc": {"sda": 8, "scl": 9}})
    cellar.now_s += 2 * 3600 - 120  # 01:57 in Zurich. The heater's timetable blocks from three.
    cellar.power_on(wifi=False, rtc_chip=[0, 0x57, 0, 1, 6, 1, 0x25] + [0] * 9)
    assert not any(cellar.wait(590).access_point for _ in range(6))
    status = cellar.wait(60)
    assert status.access_point and relay_commands(status, 2) == "11"
    with socket.create_connection(("127.0.0.1", port), 60):  # A visitor who says nothing holds nothing up.
        cellar.wait(1)
        status = cellar.wait(180)
    assert status.access_point and relay_commands(status, 2) == "10"
    assert not any(cellar.wait(600).access_point for _ in range(12))


def test_a_board_that_has_had_a_network_opens_no_page_by_itself(cellar):
    cellar.power_on()
    assert not any(cellar.wait(600, wifi=False).access_point for _ in range(12))
