"""The faults that such boards meet in the field, on real MicroPython, umqtt and Mosquitto."""

import json
from datetime import date
from itertools import pairwise

import pytest
from paho.mqtt.publish import single

from central.drivers.board.link import WentOffline
from central.firmware.board_settings import settings_bytes
from central.model.time import day_start
from hil.rig.boards.flash import BUTTON_PIN
from hil.rig.boards.interpreter import CPYTHON
from tests.edge.cellar import DOWN_TOPIC, HOUSE, Cellar
from tests.edge.micropython.workbench import HEATER, START
from tests.edge.on_micropython import needs_micropython
from tests.equations import broken_equations

pytestmark = needs_micropython


@pytest.fixture
def broker(mosquitto):
    return mosquitto()


@pytest.fixture
def cellar(stack, tmp_path, broker):
    cellar = Cellar(stack, tmp_path, broker.address)
    cellar.power_on()
    cellar.talk()
    return cellar


def change_settings(folder, change):
    stored = json.loads((folder / "settings.json").read_bytes())
    change(stored)
    (folder / "settings.json").write_bytes(settings_bytes(stored))


def test_a_retained_stale_command_switches_nothing_after_a_reconnect(cellar, broker):
    cellar.link.send_schedules(START, {"hp": "0" * 96, "ewh": "0" * 96})
    [old] = cellar.link.outgoing(cellar.now_s)
    single(DOWN_TOPIC, old.payload, qos=1, retain=True, hostname="127.0.0.1", port=broker.address.port)
    cellar.board.step(received=2)
    cellar.schedule()
    cellar.run(1)
    cellar.power_on(received=1)
    cellar.talk()
    assert cellar.run(4) == ["1111", "1111"] and cellar.report.counters["replayed"] == 1


def test_after_a_reboot_a_recorded_time_sets_no_clock(stack, tmp_path, broker):
    cellar = Cellar(stack, tmp_path, broker.address)
    cellar.power_on()
    cellar.hear()
    [recorded] = cellar.link.outgoing(cellar.now_s)
    cellar.publish(recorded.payload)
    cellar.schedule(heater="0" * 70)
    assert cellar.run(1)[1] == "0"
    cellar.power_on()
    cellar.publish(recorded.payload)
    assert cellar.wait(900).pins == {"21": 0, "20": 0}
    cellar.talk()
    assert cellar.run(2)[1] == "00"


@pytest.mark.parametrize("active", [0, 1])
def test_no_relay_clicks_at_boot(cellar, tmp_path, active):
    change_settings(tmp_path, lambda stored: [relay.update(active=active) for relay in stored["relays"]])
    (tmp_path / "release.bin").unlink()
    cellar.power_on()
    cellar.talk()
    cellar.schedule("0" * 8, "0" * 8)
    assert cellar.wait(60).pins == {"21": active, "20": active}
    cellar.talk()
    edges = cellar.power_on().edges
    cellar.hear()
    edges += cellar.publish(*(message.payload for message in cellar.link.outgoing(cellar.now_s))).edges
    edges += cellar.wait(900).edges
    assert edges == [["21", 1 - active], ["20", 1 - active]]


def test_with_the_network_down_it_never_reboots_and_ends_on_ripple(cellar):
    cellar.schedule()
    cellar.wait(0, wifi=False)
    assert cellar.run(96 + 24)[1] == "1" * 108 + "0" * 12 and cellar.board.resets == 0
    cellar.events += cellar.link.receive(*cellar.inbox.get(timeout=60), cellar.now_s)
    assert cellar.events[-1] == WentOffline(HOUSE)
    cellar.wait(400, wifi=True)
    cellar.schedule()
    assert cellar.run(2)[1] == "11" and cellar.report.mode == "schedule"


def test_it_subscribes_again_after_the_broker_restarts(cellar, broker):
    broker.stop()
    assert not cellar.wait(1).connected
    broker.start()
    while not cellar.transport.ready or not cellar.transport.publish("probe", b""):
        cellar.transport.wait_until_back(60)
    assert cellar.wait(10).connected
    cellar.schedule(heater="0101")
    assert cellar.run(4)[1] == "0101"


def test_it_backs_off_with_jitter_up_to_five_minutes(stack, tmp_path, broker):
    def attempts_s(seed):
        cellar = Cellar(stack, tmp_path / str(seed), broker.address, seed=seed)
        cellar.power_on(cut=True)
        return [0] + [second for second in range(2, 1500, 2) if cellar.wait(2).console]

    first, second = attempts_s(1), attempts_s(2)
    gaps = [later - earlier for earlier, later in pairwise(first)]
    assert gaps[0] <= 2 and 16 <= gaps[4] <= 34 and all(150 <= gap <= 302 for gap in gaps[8:]) and gaps[8:]
    assert first[-3:] != second[-3:]


def test_ripple_keeps_a_heater_s_budget_on_the_day_the_clocks_go_forward(stack, tmp_path, broker):
    cellar = Cellar(stack, tmp_path, broker.address, day_start(date(2025, 3, 29), "Europe/Zurich"))
    cellar.power_on()
    cellar.talk()
    heater = cellar.run(3 * 96)[1]
    assert not broken_equations(HEATER, "1" * 96, heater)
    assert {each.rule for event in cellar.events for each in event.interventions} == {"daily_budget"}
    assert heater[-100:-4] == "1" * 12 + "0" * 76 + "1" * 8


def test_a_message_larger_than_the_heap_is_dropped_and_counted(cellar):
    assert cellar.publish(bytes(500_000), b"", b"\xff" * 100).connected
    cellar.schedule(heater="01")
    assert cellar.run(2)[1] == "01"
    assert (cellar.report.counters["oversized"], cellar.report.counters["unsupported"]) == (1, 1)


def test_the_button_opts_out_but_a_spike_does_not(cellar):
    def hold(passes):
        for _ in range(passes):
            cellar.board.step(pass_ms=50, inputs={BUTTON_PIN: 0})
        cellar.board.step(pass_ms=50, inputs={BUTTON_PIN: 1})
        cellar.talk()

    cellar.schedule(heater="0" * 40)
    hold(2)
    assert cellar.run(1)[1] == "0"
    hold(5)
    assert cellar.report.opt_out_until_slot == START + 25
    assert cellar.run(26)[1] == "1" * 24 + "00"


def test_the_same_firmware_runs_on_cpython(stack, tmp_path, broker):
    cellar = Cellar(stack, tmp_path, broker.address, interpreter=CPYTHON)
    cellar.power_on()
    cellar.schedule("0", "0101")
    assert cellar.run(5) == ["00001", "01011"]
